//! The `Dispatcher`'s check for workers that are stuck outside a call. src/scheduler/stalls.rs
//! explains when a worker counts as stalled, and when it is evicted.

use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::numbers;
use crate::scheduler::StallLimits;

#[napi(object)]
pub struct StallReport {
    /// The workers that have exceeded their limit, and must be killed.
    pub evicted: Vec<u32>,
    /// Whether any worker is stalled. The checks must then go on, even if there are no calls.
    pub any_stalled: bool,
}

#[napi]
impl Dispatcher {
    /// Whether the worker has loaded its module and run `setup`.
    #[napi(catch_unwind)]
    pub fn is_ready(&self, worker: u32) -> bool {
        self.inner().scheduler.is_ready(worker as usize)
    }

    /// Makes one check. The arguments say for how many checks in a row a worker may keep a call
    /// waiting: while it is `starting`, and once it is `ready`. Undefined means no limit.
    #[napi(catch_unwind)]
    pub fn check_stalls(&self, starting: Option<u32>, ready: Option<u32>) -> StallReport {
        let stalls = self.inner().check_stalls(StallLimits { starting, ready });
        StallReport { evicted: numbers(stalls.evicted), any_stalled: stalls.any_stalled }
    }
}
