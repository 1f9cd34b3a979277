//! The `Dispatcher`'s methods for aborts, streams, `maxQueue`, restarts and retiring workers. To
//! retire a worker is to tell it to exit because it is not needed.

use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::errors::{self, Result};
use super::{micros, numbers};
use crate::channel::{Dismissal, ParentEndpoint};
use crate::os;

/// The number of checks for idle workers in each `idleTimeout`.
const CHECKS_PER_IDLE_TIMEOUT: f64 = 4.0;

#[napi(object)]
pub struct IdleCheck {
    /// The workers that have been told to exit.
    pub retired: Vec<u32>,
    /// The delay until the next check. It is undefined if only `minWorkers` are left.
    pub next_check_ms: Option<f64>,
}

#[napi(object)]
pub struct OverdueCalls {
    /// The calls whose deadlines have passed since the last such report.
    pub calls: Vec<u32>,
    /// The delay until another of the worker's calls is due, if it has one with a timeout.
    pub next_due_ms: Option<f64>,
}

fn dismiss(endpoint: Option<&mut ParentEndpoint>, workers: Vec<usize>, how: Dismissal) -> Vec<u32> {
    if let Some(endpoint) = endpoint {
        workers.iter().for_each(|&worker| endpoint.dismiss(worker, how));
    }
    numbers(workers)
}

#[napi]
impl Dispatcher {
    /// Forgets a call that no worker has, and returns null. Otherwise returns the call's worker,
    /// and the call stays open until that worker sends a result or exits.
    #[napi(catch_unwind)]
    pub fn cancel(&self, call: u32) -> Option<u32> {
        self.inner().cancel(call).map(|worker| worker as u32)
    }

    /// Sets the number that the call's worker reads with `readControlWord`. That number says
    /// whether the call must stop, and how much of its stream has been read.
    #[napi(catch_unwind)]
    pub fn set_control_word(&self, call: u32, word: f64) -> Result<()> {
        self.inner()
            .endpoint()
            .map_or(Ok(()), |endpoint| endpoint.set_control_word(call, word as u64))
            .map_err(errors::from_channel)
    }

    /// Returns the deadline of the worker's running call, to be passed to `markOverdue`. Returns
    /// null if the worker runs no call with a deadline, or its call is already marked as overdue.
    #[napi(catch_unwind)]
    pub fn pending_deadline(&self, worker: u32) -> Option<f64> {
        self.inner().endpoint()?.deadlines().pending(worker as usize).map(|due| due as f64)
    }

    /// Marks the call with this deadline as overdue, after which its worker can send no result and
    /// claim no call. Returns false if that call has ended or is already marked.
    #[napi(catch_unwind)]
    pub fn mark_overdue(&self, worker: u32, deadline: f64) -> bool {
        self.inner()
            .endpoint()
            .is_some_and(|endpoint| endpoint.deadlines().expire(worker as usize, deadline as u64))
    }

    /// Begins to replace a worker that runs several calls at once, one of which has timed out or
    /// has ignored an abort. The worker gets no more calls, and is told to exit after its others.
    #[napi(catch_unwind)]
    pub fn handle_overdue(&self, worker: u32) -> OverdueCalls {
        let overdue = self.inner().handle_overdue(worker as usize);
        let from_now = |due_us: u64| due_us.saturating_sub(os::now_us()) as f64 / 1e3;
        OverdueCalls { calls: overdue.calls, next_due_ms: overdue.next_due_us.map(from_now) }
    }

    /// Returns the calls that the worker has claimed, and whose results have not been read.
    #[napi(catch_unwind)]
    pub fn running_calls(&self, worker: u32) -> Vec<u32> {
        self.inner().scheduler.running_calls(worker as usize)
    }

    /// Whether the worker could be assigned another call now.
    #[napi(catch_unwind)]
    pub fn accepts_new_call(&self, worker: u32) -> bool {
        self.inner().scheduler.accepts_new_call(worker as usize)
    }

    /// Returns the calls that the worker is running or has been assigned, as of the last read of
    /// frames.
    #[napi(catch_unwind)]
    pub fn current_calls(&self, worker: u32) -> Vec<u32> {
        self.inner().scheduler.current_calls(worker as usize)
    }

    /// Returns one of the `currentCalls`, or null if the worker has none.
    #[napi(catch_unwind)]
    pub fn current_call(&self, worker: u32) -> Option<u32> {
        self.inner().scheduler.current_call(worker as usize)
    }

    /// Whether a new call with this key would have to wait behind `maxQueue` others. `outstanding`
    /// is the number of unsettled calls.
    #[napi(catch_unwind)]
    pub fn is_full(&self, outstanding: u32, max_queue: u32, key: Option<String>) -> bool {
        self.inner().scheduler.is_full(outstanding as usize, max_queue as usize, key.as_deref())
    }

    /// Tells all workers to exit after the calls that they have. Their replacements read
    /// `setupMessage`, if one is given. If this throws, nothing has changed.
    #[napi(catch_unwind)]
    pub fn restart(&self, setup_message: Option<&[u8]>) -> Result<()> {
        self.inner().restart(setup_message).map_err(errors::from_channel)
    }

    /// Tells the workers that have been idle for `timeout` milliseconds to exit, but keeps
    /// `minWorkers`.
    #[napi(catch_unwind)]
    pub fn retire_idle(&self, timeout: f64) -> IdleCheck {
        let mut inner = self.inner();
        let (retired, has_spare_workers) =
            inner.scheduler.handle_idle_check(os::now_us(), micros(timeout));
        let retired = dismiss(inner.endpoint(), retired, Dismissal::Graceful);
        IdleCheck {
            retired,
            next_check_ms: has_spare_workers.then_some(timeout / CHECKS_PER_IDLE_TIMEOUT),
        }
    }

    /// For a parent that is about to exit: tells the idle workers that have run `setup` to run
    /// `teardown` and exit, and returns them. So it does with the idle workers among `taken`.
    #[napi(catch_unwind)]
    pub fn retire_used(&self, taken: Vec<u32>) -> Vec<u32> {
        let mut inner = self.inner();
        let taken = Vec::from_iter(taken.into_iter().map(|worker| worker as usize));
        let retired = inner.scheduler.retire_used_workers(&taken);
        dismiss(inner.endpoint(), retired, Dismissal::ParentExiting)
    }
}
