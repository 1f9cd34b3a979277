//! The scheduler's part of `stats(farm)`. `FarmStats` in lib/farm/types.ts explains the fields.

use hdrhistogram::Histogram;
use napi_derive::napi;

use super::dispatcher::Dispatcher;
use crate::scheduler::WorkerState;

#[napi(object)]
pub struct WorkerStats {
    #[napi(ts_type = "'stopped' | 'idle' | 'starting' | 'busy' | 'stopping'")]
    pub state: String,
    /// The ids of the calls that the worker has.
    pub calls: Vec<u32>,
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

/// Reads a histogram of microseconds as milliseconds.
fn percentiles(histogram: &Histogram<u64>) -> Percentiles {
    let [p50, p90, p99, max] =
        [0.5, 0.9, 0.99, 1.0].map(|it| histogram.value_at_quantile(it) as f64 / 1e3);
    Percentiles { p50, p90, p99, max }
}

#[napi]
impl Dispatcher {
    #[napi(catch_unwind)]
    pub fn stats(&self) -> SchedulerStats {
        let inner = self.inner();
        let worker = |worker| {
            let state = match inner.scheduler.worker_state(worker) {
                WorkerState::Stopped => "stopped",
                WorkerState::Idle => "idle",
                WorkerState::Starting => "starting",
                WorkerState::Busy => "busy",
                WorkerState::Stopping => "stopping",
            };
            WorkerStats { state: state.into(), calls: inner.scheduler.current_calls(worker) }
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
