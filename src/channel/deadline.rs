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
    pub at: usize,
}

impl Deadline {
    pub fn set(self, memory: &impl Memory, due: u64) {
        memory.store(self.at, due, Release);
    }

    /// False if the call is late. The worker must then send nothing more.
    pub fn meet(self, memory: &impl Memory, due: u64, now: u64) -> bool {
        let in_time = now <= due;
        memory.replace(self.at, due, if in_time { NONE } else { OVERDUE }) && in_time
    }

    /// With 0, a late worker is killed at once.
    pub fn set_grace_until(self, memory: &impl Memory, time: u64) {
        memory.store(self.at + 8, time, Release);
    }

    pub fn grace_until(self, memory: &impl Memory) -> u64 {
        memory.load(self.at + 8, Acquire)
    }

    pub fn pending(self, memory: &impl Memory) -> Option<u64> {
        Some(memory.load(self.at, Acquire)).filter(|&due| due != NONE && due != OVERDUE)
    }

    /// False if the call that was `due` has ended.
    pub fn expire(self, memory: &impl Memory, due: u64) -> bool {
        memory.replace(self.at, due, OVERDUE)
    }

    pub fn is_overdue(self, memory: &impl Memory) -> bool {
        memory.load(self.at, Acquire) == OVERDUE
    }

    /// The worker is gone.
    pub fn reset(self, memory: &impl Memory) {
        memory.store(self.at, NONE, Release);
        self.set_grace_until(memory, 0);
    }
}
