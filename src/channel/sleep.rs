//! Waiting for the other side: spin briefly, then raise a flag that asks for the doorbell.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::memory::Memory;

const AWAKE: u64 = 0;
const ASLEEP: u64 = 1;

/// The sleeper raises the flag and looks again; the waker publishes and looks at the flag. With a
/// fence between the two steps on each side, at least one of them sees the other.
#[derive(Debug, Clone, Copy)]
pub struct Flag {
    pub at: usize,
}

impl Flag {
    /// Raises the flag. True if the caller may sleep: `arrived` is still false, and a change will
    /// ring the bell.
    pub fn sleep(self, memory: &impl Memory, arrived: impl FnOnce() -> bool) -> bool {
        memory.store(self.at, ASLEEP, Relaxed);
        memory.fence();
        !arrived()
    }

    /// Spares a ring of the bell. Only for a sleeper that no longer counts on one.
    pub fn lower(self, memory: &impl Memory) {
        if memory.load(self.at, Relaxed) != AWAKE {
            memory.store(self.at, AWAKE, Relaxed);
        }
    }

    pub fn is_up(self, memory: &impl Memory) -> bool {
        memory.load(self.at, Relaxed) == ASLEEP
    }

    /// True if the caller must ring the bell. It has fenced since it published.
    pub fn wake(self, memory: &impl Memory) -> bool {
        self.is_up(memory) && memory.replace(self.at, ASLEEP, AWAKE)
    }
}

/// About what it costs to sleep and be woken.
const SPIN: Duration = Duration::from_micros(100);
const MAX_MISSES: u32 = 6;

/// Spins while that pays. After each spin in vain it sits out twice as many waits, so long calls
/// and crowded cores cost next to nothing.
#[derive(Default)]
pub struct Spinner {
    misses: u32,
    sit_out: u32,
}

impl Spinner {
    #[cfg(test)]
    pub fn never() -> Self {
        Spinner { misses: 0, sit_out: u32::MAX }
    }

    /// Work comes in a stream. A long yield then only made a batch, and sleeping would cost the
    /// other side a ring of the bell for every few calls.
    pub fn reset(&mut self) {
        *self = Spinner::default();
    }

    /// True if `arrived` came true.
    pub fn wait(&mut self, mut arrived: impl FnMut() -> bool) -> bool {
        if self.sit_out > 0 {
            self.sit_out -= 1;
            return false;
        }
        let start = Instant::now();
        loop {
            std::thread::yield_now();
            let done = arrived();
            if start.elapsed() > SPIN {
                self.sit_out = (1 << self.misses) - 1;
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
