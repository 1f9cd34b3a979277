//! The scheduler's wait queues on their own. They back `FifoQueue` and `PriorityQueue` when those
//! are used through `enqueue` and `dequeue`, as by a subclass. A `task` is an id that JavaScript
//! chooses.

use napi_derive::napi;

use crate::scheduler::{Ranker, WaitQueues};

#[napi]
#[derive(Default)]
pub struct TaskQueues {
    queues: WaitQueues,
    ranker: Ranker,
}

#[napi]
impl TaskQueues {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a task for one worker, or for any. Lower priorities come out first.
    #[napi(catch_unwind)]
    pub fn push(&mut self, task: u32, worker: Option<u32>, priority: Option<f64>) {
        let rank = self.ranker.next(priority, worker.is_some());
        self.queues.push(task, rank, worker.map(|worker| worker as usize));
    }

    /// Removes the first task that this worker may run.
    #[napi(catch_unwind)]
    pub fn pop(&mut self, worker: u32) -> Option<u32> {
        self.queues.pop_for(worker as usize)
    }
}
