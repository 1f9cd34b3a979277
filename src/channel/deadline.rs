//! The word that decides whether a call finished in time.
//!
//! The worker sets it when the call starts and clears it when the call ends; a watcher marks it
//! when it has passed. Whoever is first wins, so no finished call is ever taken for a late one.

use std::sync::atomic::Ordering::{Acquire, Release};

use super::memory::Memory;

const NONE: u64 = 0;
const OVERDUE: u64 = u64::MAX;

/// Holds a time from `os::now`. The word after it holds the time until which a late call's worker is
/// spared.
#[derive(Debug, Clone, Copy)]
pub struct Deadline {
    pub offset: usize,
}

impl Deadline {
    pub fn set(self, memory: &impl Memory, due_us: u64) {
        memory.store(self.offset, due_us, Release);
    }

    /// False if the call is late. The worker must then send nothing more.
    pub fn finish(self, memory: &impl Memory, due_us: u64, now_us: u64) -> bool {
        let in_time = now_us <= due_us;
        memory.compare_and_swap(self.offset, due_us, if in_time { NONE } else { OVERDUE })
            && in_time
    }

    /// With 0, a late worker is killed at once.
    pub fn set_grace_until(self, memory: &impl Memory, time_us: u64) {
        memory.store(self.offset + 8, time_us, Release);
    }

    pub fn grace_until(self, memory: &impl Memory) -> u64 {
        memory.load(self.offset + 8, Acquire)
    }

    pub fn pending(self, memory: &impl Memory) -> Option<u64> {
        Some(memory.load(self.offset, Acquire))
            .filter(|&due_us| due_us != NONE && due_us != OVERDUE)
    }

    /// False if the call that was `due` has ended.
    pub fn expire(self, memory: &impl Memory, due_us: u64) -> bool {
        memory.compare_and_swap(self.offset, due_us, OVERDUE)
    }

    pub fn is_overdue(self, memory: &impl Memory) -> bool {
        memory.load(self.offset, Acquire) == OVERDUE
    }

    /// The worker is gone.
    pub fn reset(self, memory: &impl Memory) {
        memory.store(self.offset, NONE, Release);
        self.set_grace_until(memory, 0);
    }
}
