//! The `Dispatcher`'s methods for timeouts, abort, streams, elastic size and statistics. Times are
//! milliseconds here.

use hdrhistogram::Histogram;
use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::errors::{self, Result};
use super::{micros, numbers};
use crate::channel::{Dismissal, ParentEndpoint};
use crate::os;
use crate::scheduler::WorkerState;

#[napi(object)]
pub struct IdleCheck {
    /// The workers to be stopped.
    pub retired: Vec<u32>,
    /// How long until the next round, if one is needed.
    pub next_check_ms: Option<f64>,
}

#[napi(object)]
pub struct WorkerStats {
    #[napi(ts_type = "'stopped' | 'idle' | 'starting' | 'busy' | 'stopping'")]
    pub state: String,
    pub call: Option<u32>,
}

#[napi(object)]
pub struct Percentiles {
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub max: f64,
}

#[napi(object)]
pub struct SchedulerStats {
    pub retried: f64,
    pub restarts: f64,
    pub wait: Percentiles,
    pub run: Percentiles,
    pub workers: Vec<WorkerStats>,
}

fn percentiles(histogram: &Histogram<u64>) -> Percentiles {
    let [p50, p90, p99, max] =
        [0.5, 0.9, 0.99, 1.0].map(|it| histogram.value_at_quantile(it) as f64 / 1e3);
    Percentiles { p50, p90, p99, max }
}

fn dismiss(endpoint: Option<&mut ParentEndpoint>, workers: Vec<usize>, how: Dismissal) -> Vec<u32> {
    if let Some(endpoint) = endpoint {
        workers.iter().for_each(|&worker| endpoint.dismiss(worker, how));
    }
    numbers(workers)
}

#[napi]
impl Dispatcher {
    /// Forgets a call that no worker has. Otherwise returns its worker, and it stays unsettled.
    #[napi(catch_unwind)]
    pub fn cancel(&self, call: u32) -> Option<u32> {
        self.inner().cancel(call).map(|worker| worker as u32)
    }

    /// Sets the word that the call's worker reads with `readSignal`.
    #[napi(catch_unwind)]
    pub fn set_control_word(&self, call: u32, word: f64) -> Result<()> {
        self.inner()
            .endpoint()
            .map_or(Ok(()), |endpoint| endpoint.set_control_word(call, word as u64))
            .map_err(errors::from_channel)
    }

    /// Names the deadline of the worker's present call, for `expire`.
    #[napi(catch_unwind)]
    pub fn pending_deadline(&self, worker: u32) -> Option<f64> {
        self.inner().endpoint()?.deadlines().pending(worker as usize).map(|due| due as f64)
    }

    /// Makes that call late. False if it has ended.
    #[napi(catch_unwind)]
    pub fn mark_overdue(&self, worker: u32, deadline: f64) -> bool {
        self.inner()
            .endpoint()
            .is_some_and(|endpoint| endpoint.deadlines().expire(worker as usize, deadline as u64))
    }

    #[napi(catch_unwind)]
    pub fn current_call(&self, worker: u32) -> Option<u32> {
        self.inner().scheduler.current_call(worker as usize)
    }

    #[napi(catch_unwind)]
    pub fn is_full(&self, unsettled: u32, limit: u32, key: Option<String>) -> bool {
        self.inner().scheduler.is_full(unsettled as usize, limit as usize, key.as_deref())
    }

    /// Tells workers to leave that have been idle for `timeout`.
    #[napi(catch_unwind)]
    pub fn retire_idle(&self, timeout: f64) -> IdleCheck {
        let mut inner = self.inner();
        let (retired, more) = inner.scheduler.handle_idle_check(os::now_us(), micros(timeout));
        let retired = dismiss(inner.endpoint(), retired, Dismissal::Graceful);
        IdleCheck { retired, next_check_ms: more.then_some(timeout / 4.0) }
    }

    /// The process is about to exit. Tells the workers that have had a call to leave, and returns them.
    #[napi(catch_unwind)]
    pub fn retire_used(&self) -> Vec<u32> {
        let mut inner = self.inner();
        let retired = inner.scheduler.retire_used_workers();
        dismiss(inner.endpoint(), retired, Dismissal::ParentExiting)
    }

    #[napi(catch_unwind)]
    pub fn stats(&self) -> SchedulerStats {
        let inner = self.inner();
        let worker = |worker| {
            let (state, call) = match inner.scheduler.worker_state(worker) {
                WorkerState::Stopped => ("stopped", None),
                WorkerState::Idle => ("idle", None),
                WorkerState::Starting(call) => ("starting", Some(call)),
                WorkerState::Busy(call) => ("busy", Some(call)),
                WorkerState::Stopping => ("stopping", None),
            };
            WorkerStats { state: state.into(), call }
        };
        SchedulerStats {
            retried: inner.scheduler.retried as f64,
            restarts: inner.scheduler.restarts as f64,
            wait: percentiles(&inner.timings.wait),
            run: percentiles(&inner.timings.run),
            workers: (0..inner.workers).map(worker).collect(),
        }
    }
}
