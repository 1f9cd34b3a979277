//! The word in the segment that decides whether a worker's call finished in time.
//!
//! If a call can time out or be aborted, the worker sets the word when the call starts, and clears
//! it when the call ends in time. The parent marks the word as overdue once the deadline has
//! passed, or earlier to stop an aborted call. Clearing and marking are both a compare-and-swap, so
//! only one of them succeeds, and a call that has cleared its deadline is never treated as overdue.
//! In a worker that runs several calls at once, the word holds their earliest deadline.

use std::sync::atomic::Ordering::{Acquire, Release};

use super::memory::Memory;

const NONE: u64 = 0;
const OVERDUE: u64 = u64::MAX;

/// The location of two words. The first holds the deadline, `NONE` or `OVERDUE`. The second holds
/// the end of the grace period, until which a worker whose call timed out is not killed. (After an
/// abort, the parent's JavaScript times that period.) Times are microseconds from `os::now_us`.
#[derive(Debug, Clone, Copy)]
pub struct Deadline {
    pub offset: usize,
}

impl Deadline {
    pub fn set(self, memory: &impl Memory, due_us: u64) {
        memory.store(self.offset, due_us, Release);
    }

    /// Ends the call whose deadline is `due_us`. A call that ends late is marked as overdue here,
    /// if the parent has not marked it yet. Returns false if the call is overdue, and the worker
    /// must then send no result and claim no other call.
    pub fn finish(self, memory: &impl Memory, due_us: u64, now_us: u64) -> bool {
        let in_time = now_us <= due_us;
        memory.compare_and_swap(self.offset, due_us, if in_time { NONE } else { OVERDUE })
            && in_time
    }

    /// Replaces the deadline `old_us` with `new_us`, for a worker that has several. Returns false
    /// if the word has been marked as overdue.
    pub fn replace(self, memory: &impl Memory, old_us: Option<u64>, new_us: Option<u64>) -> bool {
        memory.compare_and_swap(self.offset, old_us.unwrap_or(NONE), new_us.unwrap_or(NONE))
    }

    /// Sets the end of the grace period. With 0, the worker of an overdue call is killed at once.
    pub fn set_grace_until(self, memory: &impl Memory, time_us: u64) {
        memory.store(self.offset + 8, time_us, Release);
    }

    pub fn grace_until(self, memory: &impl Memory) -> u64 {
        memory.load(self.offset + 8, Acquire)
    }

    /// Returns the running call's deadline, or `None` if there is none or it is marked as overdue.
    pub fn pending(self, memory: &impl Memory) -> Option<u64> {
        Some(memory.load(self.offset, Acquire))
            .filter(|&due_us| due_us != NONE && due_us != OVERDUE)
    }

    /// Marks the call whose deadline is `due_us` as overdue. Returns false if the word no longer
    /// holds that deadline, as when the call has ended.
    pub fn expire(self, memory: &impl Memory, due_us: u64) -> bool {
        memory.compare_and_swap(self.offset, due_us, OVERDUE)
    }

    pub fn is_overdue(self, memory: &impl Memory) -> bool {
        memory.load(self.offset, Acquire) == OVERDUE
    }

    /// Clears both words after the worker has exited.
    pub fn reset(self, memory: &impl Memory) {
        memory.store(self.offset, NONE, Release);
        self.set_grace_until(memory, 0);
    }
}
