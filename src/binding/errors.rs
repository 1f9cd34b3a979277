//! Chooses the JavaScript `code` for the errors of the channel and of the supervisor, and for calls
//! that the scheduler rejects. docs/errors.md lists the codes that start with `ERR_`.

use crate::channel;
use crate::scheduler::CallFailure;

/// napi turns an error's status, which is a string here, into the `code` of the JavaScript error.
pub type Result<T> = std::result::Result<T, napi::Error<&'static str>>;

pub fn from_channel(error: channel::Error) -> napi::Error<&'static str> {
    let code = match error {
        channel::Error::TooLarge(_) | channel::Error::OutOfMemory(_) => "ERR_MESSAGE_TOO_LARGE",
        channel::Error::Io(_) | channel::Error::Damaged(_) => "ERR_SHARED_MEMORY",
    };
    napi::Error::new(code, error)
}

pub fn from_supervisor(error: std::io::Error) -> napi::Error<&'static str> {
    from_shortage("The farm cannot keep watch over its workers", error)
}

/// Converts the system's refusal of a descriptor or a thread. `problem` starts the message.
pub fn from_shortage(problem: &str, error: std::io::Error) -> napi::Error<&'static str> {
    let remedy = "Raise the limit on open files (ulimit -n) or on threads (ulimit -u)";
    let message = format!("{problem}: {error}. {remedy}");
    // Node's own `spawn` reports a lack of file descriptors (errno 24) with the code EMFILE.
    let is_emfile = cfg!(unix) && error.raw_os_error() == Some(24);
    napi::Error::new(if is_emfile { "EMFILE" } else { "ERR_WORKER_START" }, message)
}

/// Converts an error of the folder or the connection that kept workers use.
pub fn from_keeping(error: impl std::fmt::Display) -> napi::Error<&'static str> {
    napi::Error::new("ERR_CANNOT_KEEP", error.to_string())
}

pub fn failure_code(failure: &CallFailure) -> &'static str {
    match failure {
        CallFailure::OutOfMemory => "ERR_WORKER_OUT_OF_MEMORY",
        CallFailure::Start(_) => "ERR_WORKER_START",
        CallFailure::Timeout => "ERR_TASK_TIMEOUT",
        CallFailure::Stuck => "ERR_WORKER_STUCK",
        CallFailure::Ended => "ERR_FARM_ENDED",
        CallFailure::ProcessRetries(_)
        | CallFailure::ThreadRetries
        | CallFailure::Replaced
        | CallFailure::ProcessExited { .. }
        | CallFailure::ProcessKilled { .. }
        | CallFailure::ThreadExited => "ERR_WORKER_CRASHED",
    }
}

/// Returns the `type` that jest-worker gives this error, which callers match on.
pub fn failure_type(failure: &CallFailure) -> Option<&'static str> {
    matches!(failure, CallFailure::ProcessRetries(_) | CallFailure::ThreadRetries)
        .then_some("WorkerError")
}
