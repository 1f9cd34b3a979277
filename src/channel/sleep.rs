//! How an endpoint waits for the other one: it spins briefly ([`Spinner`]), then sets a flag that
//! requests a wake-up ([`SleepFlag`]) and sleeps. A wake-up costs a system call, so none is sent
//! while the flag is clear.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::memory::Memory;

const AWAKE: u64 = 0;
const ASLEEP: u64 = 1;

/// A word through which a sleeping endpoint requests a wake-up.
///
/// The sleeper sets the flag and then checks for work again. The waker publishes work and then
/// checks the flag. Each puts a fence between its two steps, so at least one of them sees the
/// other's write, and no wake-up is lost.
#[derive(Debug, Clone, Copy)]
pub struct SleepFlag {
    pub offset: usize,
}

impl SleepFlag {
    /// Sets the flag and checks `is_ready` once more. Returns true if the caller may sleep:
    /// `is_ready` is still false, and whoever changes that will see the flag.
    pub fn prepare_to_sleep(self, memory: &impl Memory, is_ready: impl FnOnce() -> bool) -> bool {
        memory.store(self.offset, ASLEEP, Relaxed);
        memory.fence();
        !is_ready()
    }

    /// Withdraws the request, which saves the waker a wake-up. The sleeper must no longer depend on
    /// being woken.
    pub fn clear(self, memory: &impl Memory) {
        if memory.load(self.offset, Relaxed) != AWAKE {
            memory.store(self.offset, AWAKE, Relaxed);
        }
    }

    pub fn is_set(self, memory: &impl Memory) -> bool {
        memory.load(self.offset, Relaxed) == ASLEEP
    }

    /// Clears the flag, and returns true if it was set. The caller must then wake the sleeper. The
    /// caller must issue a fence between publishing its work and calling this method.
    pub fn take_request(self, memory: &impl Memory) -> bool {
        self.is_set(memory) && memory.compare_and_swap(self.offset, ASLEEP, AWAKE)
    }
}

/// A spin lasts about as long as it takes to sleep and be woken.
const SPIN_DURATION: Duration = Duration::from_micros(100);
/// Caps the number of waits that skip spinning at `2^MAX_MISSES - 1`.
const MAX_MISSES: u32 = 6;

/// Spins for as long as spinning pays off. After consecutive spins that time out, the next 0,
/// 1, 3, 7… waits skip spinning, so that long calls and busy cores waste almost no CPU time.
#[derive(Default)]
pub struct Spinner {
    /// The number of consecutive spins that timed out, up to `MAX_MISSES`.
    misses: u32,
    waits_to_skip: u32,
}

impl Spinner {
    /// Returns a spinner that skips every spin, because loom needs tests that do not read the
    /// clock.
    #[cfg(test)]
    pub fn never() -> Self {
        Spinner { misses: 0, waits_to_skip: u32::MAX }
    }

    /// Makes the next wait spin again. A worker calls this method when calls arrive in a burst. If
    /// the worker shares a core with the parent, one `yield_now` can outlast the spin while the
    /// parent makes calls. Such a spin does not mean that the worker is idle, and skipping spins
    /// because of it would cost the parent a wake-up for every few calls.
    pub fn reset(&mut self) {
        *self = Spinner::default();
    }

    /// Spins until `is_ready` returns true or the spin times out. Returns false if the
    /// spin was skipped, or if `is_ready` never returned true.
    pub fn wait(&mut self, mut is_ready: impl FnMut() -> bool) -> bool {
        if self.waits_to_skip > 0 {
            self.waits_to_skip -= 1;
            return false;
        }
        let start = Instant::now();
        loop {
            // On macOS, a thread that yields can lose its turn for 10 ms.
            if cfg!(target_os = "macos") {
                std::hint::spin_loop()
            } else {
                std::thread::yield_now()
            }
            let done = is_ready();
            if start.elapsed() > SPIN_DURATION {
                self.waits_to_skip = (1 << self.misses) - 1;
                self.misses = MAX_MISSES.min(self.misses + 1);
                return done;
            }
            if done {
                self.misses = 0;
                return true;
            }
        }
    }
}
