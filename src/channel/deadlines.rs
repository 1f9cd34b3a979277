//! The parent's view of every worker's deadline (see `deadline`). The supervisor's thread and the
//! JavaScript thread use it at the same time. Times are microseconds from `os::now_us`.

use std::sync::Arc;

use super::layout::Layout;
use super::segment::Segment;

#[derive(Clone)]
pub struct Deadlines {
    pub(super) segment: Arc<Segment>,
    pub(super) layout: Layout,
}

impl Deadlines {
    /// Marks every deadline that has passed as overdue, and returns the earliest remaining
    /// deadline. If a call ends just as it is being marked, its deadline still counts as remaining,
    /// so the result can lie in the past.
    pub fn mark_passed(&self, now_us: u64) -> Option<u64> {
        let pending = |worker| {
            self.pending(worker).filter(|&due_us| due_us >= now_us || !self.expire(worker, due_us))
        };
        (0..self.layout.workers).filter_map(pending).min()
    }

    /// Returns the workers whose calls are marked as overdue.
    pub fn overdue(&self) -> impl Iterator<Item = usize> {
        (0..self.layout.workers).filter(|&worker| self.is_overdue(worker))
    }

    pub fn is_overdue(&self, worker: usize) -> bool {
        self.layout.deadline(worker).is_overdue(&*self.segment)
    }

    /// Returns the time until which the worker is not killed for an overdue call, or 0.
    pub fn grace_until(&self, worker: usize) -> u64 {
        self.layout.deadline(worker).grace_until(&*self.segment)
    }

    /// Returns the deadline of the worker's call, unless it has none or is marked as overdue.
    pub fn pending(&self, worker: usize) -> Option<u64> {
        self.layout.deadline(worker).pending(&*self.segment)
    }

    /// Marks the worker's call as overdue, even before its deadline. `due_us` comes from `pending`
    /// and identifies the call. Returns false if that call has ended or is marked already.
    pub fn expire(&self, worker: usize, due_us: u64) -> bool {
        self.layout.deadline(worker).expire(&*self.segment, due_us)
    }
}
