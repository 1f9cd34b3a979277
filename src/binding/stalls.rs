//! The `Dispatcher`'s check for workers that are stuck outside a call.

use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::numbers;
use crate::scheduler::StallLimits;

#[napi(object)]
pub struct StallReport {
    /// Workers that must ignore what was delivered to them last.
    pub revoked: Vec<u32>,
    /// Workers to be killed.
    pub evicted: Vec<u32>,
    /// Checks must go on even without calls.
    pub any_stalled: bool,
}

#[napi]
impl Dispatcher {
    /// Whether the worker has loaded its module and run `setup`.
    #[napi(catch_unwind)]
    pub fn is_ready(&self, worker: u32) -> bool {
        self.inner().scheduler.is_ready(worker as usize)
    }

    /// The limits are numbers of checks: for a worker that is starting, and for one that is ready.
    #[napi(catch_unwind)]
    pub fn check_stalls(&self, starting: Option<u32>, ready: Option<u32>) -> StallReport {
        let stalls = self.inner().check_stalls(StallLimits { starting, ready });
        StallReport {
            revoked: numbers(stalls.revoked),
            evicted: numbers(stalls.evicted),
            any_stalled: stalls.any_stalled,
        }
    }
}
