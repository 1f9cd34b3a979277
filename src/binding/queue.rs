//! The farm's queues, for use on their own.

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

    #[napi(catch_unwind)]
    pub fn push(&mut self, task: u32, worker: Option<u32>, priority: Option<f64>) {
        let rank = self.ranker.next(priority, worker.is_some());
        self.queues.push(task, rank, worker.map(|worker| worker as usize));
    }

    #[napi(catch_unwind)]
    pub fn pop(&mut self, worker: u32) -> Option<u32> {
        self.queues.pop_for(worker as usize)
    }
}
