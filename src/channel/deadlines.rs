//! All workers' deadlines, for any thread to look at.

use std::sync::Arc;

use super::layout::Layout;
use super::segment::Segment;

#[derive(Clone)]
pub struct Deadlines {
    pub(super) segment: Arc<Segment>,
    pub(super) layout: Layout,
}

impl Deadlines {
    /// Marks those that have passed, and returns the next that has not.
    pub fn sweep(&self, now_us: u64) -> Option<u64> {
        let pending = |worker| {
            self.pending(worker).filter(|&due_us| due_us >= now_us || !self.expire(worker, due_us))
        };
        (0..self.layout.workers).filter_map(pending).min()
    }

    pub fn overdue(&self) -> impl Iterator<Item = usize> {
        (0..self.layout.workers).filter(|&worker| self.is_overdue(worker))
    }

    pub fn is_overdue(&self, worker: usize) -> bool {
        self.layout.deadline(worker).is_overdue(&*self.segment)
    }

    pub fn grace_until(&self, worker: usize) -> u64 {
        self.layout.deadline(worker).grace_until(&*self.segment)
    }

    pub fn pending(&self, worker: usize) -> Option<u64> {
        self.layout.deadline(worker).pending(&*self.segment)
    }

    pub fn expire(&self, worker: usize, due_us: u64) -> bool {
        self.layout.deadline(worker).expire(&*self.segment, due_us)
    }
}
