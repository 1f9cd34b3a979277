//! Waiting for the other side: spin briefly, then raise a flag that asks for the doorbell.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::memory::Memory;

const AWAKE: u64 = 0;
const ASLEEP: u64 = 1;

/// The sleeper raises the flag and looks again; the waker publishes and looks at the flag. With a
/// fence between the two steps on each side, at least one of them sees the other.
#[derive(Debug, Clone, Copy)]
pub struct SleepFlag {
    pub offset: usize,
}

impl SleepFlag {
    /// Raises the flag. True if the caller may sleep: `arrived` is still false, and a change will
    /// ring the bell.
    pub fn prepare_to_sleep(self, memory: &impl Memory, is_ready: impl FnOnce() -> bool) -> bool {
        memory.store(self.offset, ASLEEP, Relaxed);
        memory.fence();
        !is_ready()
    }

    /// Spares a ring of the bell. Only for a sleeper that no longer counts on one.
    pub fn clear(self, memory: &impl Memory) {
        if memory.load(self.offset, Relaxed) != AWAKE {
            memory.store(self.offset, AWAKE, Relaxed);
        }
    }

    pub fn is_set(self, memory: &impl Memory) -> bool {
        memory.load(self.offset, Relaxed) == ASLEEP
    }

    /// True if the caller must ring the bell. It has fenced since it published.
    pub fn take_request(self, memory: &impl Memory) -> bool {
        self.is_set(memory) && memory.compare_and_swap(self.offset, ASLEEP, AWAKE)
    }
}

/// About what it costs to sleep and be woken.
const SPIN_DURATION: Duration = Duration::from_micros(100);
const MAX_MISSES: u32 = 6;

/// Spins while that pays. After each spin in vain it sits out twice as many waits, so long calls
/// and crowded cores cost next to nothing.
#[derive(Default)]
pub struct Spinner {
    misses: u32,
    waits_to_skip: u32,
}

impl Spinner {
    #[cfg(test)]
    pub fn never() -> Self {
        Spinner { misses: 0, waits_to_skip: u32::MAX }
    }

    /// Work comes in a stream. A long yield then only made a batch, and sleeping would cost the
    /// other side a ring of the bell for every few calls.
    pub fn reset(&mut self) {
        *self = Spinner::default();
    }

    /// True if `arrived` came true.
    pub fn wait(&mut self, mut is_ready: impl FnMut() -> bool) -> bool {
        if self.waits_to_skip > 0 {
            self.waits_to_skip -= 1;
            return false;
        }
        let start = Instant::now();
        loop {
            std::thread::yield_now();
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
