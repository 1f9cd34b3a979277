//! What the scheduler has made of a worker's exit.

use napi_derive::napi;

use crate::scheduler;

/// Why a worker has exited. `scheduler::ExitCause` explains the values, and users see these names.
#[napi(string_enum = "kebab-case")]
pub enum ExitCause {
    Ended,
    Idle,
    Restart,
    MemoryLimit,
    Timeout,
    Stuck,
    OutOfMemory,
    FailedStart,
    Crash,
}

#[napi(object)]
pub struct ExitOutcome {
    pub cause: ExitCause,
    /// Whether the worker was running a call.
    pub was_in_call: bool,
    /// Whether the slot has failed to start too often, and is in back-off until `endBackoff`.
    pub is_in_backoff: bool,
}

impl From<scheduler::ExitOutcome> for ExitOutcome {
    fn from(outcome: scheduler::ExitOutcome) -> Self {
        let cause = match outcome.cause {
            scheduler::ExitCause::Ended => ExitCause::Ended,
            scheduler::ExitCause::Idle => ExitCause::Idle,
            scheduler::ExitCause::Restart => ExitCause::Restart,
            scheduler::ExitCause::MemoryLimit => ExitCause::MemoryLimit,
            scheduler::ExitCause::Timeout => ExitCause::Timeout,
            scheduler::ExitCause::Stuck => ExitCause::Stuck,
            scheduler::ExitCause::OutOfMemory => ExitCause::OutOfMemory,
            scheduler::ExitCause::FailedStart => ExitCause::FailedStart,
            scheduler::ExitCause::Crash => ExitCause::Crash,
        };
        ExitOutcome { cause, was_in_call: outcome.was_in_call, is_in_backoff: outcome.in_backoff }
    }
}
