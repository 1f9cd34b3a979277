//! Decides, from the way that a worker exited, whether its call is retried and with which error it
//! fails otherwise. `lifecycle` applies the decision.
//!
//! The retry rules are those of jest-worker. So are the message of `ThreadRetries` and the messages
//! that mention Jest, because jest-worker's users match on them.

use thiserror::Error;

/// How a worker ended, as its parent saw it.
#[derive(Debug, Clone, Default)]
pub struct WorkerExit {
    /// Whether the worker was a thread and not a process.
    pub thread: bool,
    pub pid: Option<u32>,
    /// The exit code. The type is `i64` because Windows has unsigned 32-bit codes.
    pub code: Option<i64>,
    pub signal: Option<String>,
    /// The last part of what the worker wrote to stderr.
    pub stderr: String,
    /// The `code` of the error that ended the worker or kept it from starting.
    pub error_code: Option<String>,
    /// The message of the worker's uncaught error, or of the error for an exceeded `setupTimeout`.
    /// Without either, it is the message of the error that `error_code` comes from.
    pub error_message: Option<String>,
    /// The parent terminated the worker because it did not exit within `workerGracefulExitTimeout`.
    /// A worker gets that time when the farm ends, when the parent no longer needs it, and when it
    /// announces that it will exit, as it does after passing `idleMemoryLimit`.
    pub forced: bool,
    /// The worker's call passed its deadline, or was aborted and did not stop in time.
    pub overdue: bool,
    /// The parent killed the worker because it was unresponsive (see `stalls`).
    pub stuck: bool,
}

/// The reason for which the scheduler rejects a call.
#[derive(Debug, Clone, PartialEq, Eq, Error)]
pub enum CallFailure {
    #[error("Jest worker encountered {0} child process exceptions, exceeding retry limit")]
    ProcessRetries(u32),
    #[error("Call retries were exceeded")]
    ThreadRetries,
    #[error("Jest worker ran out of memory and crashed")]
    OutOfMemory,
    #[error("A jest worker process (pid={pid}) crashed for an unknown reason: exitCode={code}")]
    ProcessExited { pid: u32, code: i64 },
    #[error(
        "A jest worker process (pid={pid}) was terminated by another process: signal={signal}, \
         exitCode=null. Operating system logs may contain more information on why this occurred."
    )]
    ProcessKilled { pid: u32, signal: String },
    #[error(
        "A Jest worker thread exited unexpectedly before finishing tests for an unknown reason. \
         One of the ways this can happen is if process.exit() was called in testing code."
    )]
    ThreadExited,
    #[error("The worker could not start: {0}")]
    Start(String),
    #[error("The farm was ended before this call finished")]
    Ended,
    #[error("The call exceeded its timeout")]
    Timeout,
    #[error(
        "The worker was stuck outside this call, and was replaced before the call could finish"
    )]
    Stuck,
    #[error(
        "The worker was replaced because another of its calls did not stop in time, and this call \
         cannot run again"
    )]
    Replaced,
}

/// A shell reports death by a signal as an exit code of 128 plus the signal's number.
const SIGKILL_EXIT_CODE: i64 = 128 + 9;
const SIGTERM_EXIT_CODE: i64 = 128 + 15;
const SIGABRT_EXIT_CODE: i64 = 128 + 6;
/// These two exit codes are Windows's counterparts of SIGTRAP and SIGILL.
const STATUS_BREAKPOINT: i64 = 0x8000_0003;
const STATUS_ILLEGAL_INSTRUCTION: i64 = 0xC000_001D;

impl WorkerExit {
    /// For a process, V8's message on stderr counts only together with an abort, because the user's
    /// code may print the same text.
    pub(super) fn ran_out_of_memory(&self) -> bool {
        if self.thread {
            return self.error_code.as_deref() == Some("ERR_WORKER_OUT_OF_MEMORY");
        }
        let aborted = matches!(
            self.code,
            Some(SIGABRT_EXIT_CODE | STATUS_BREAKPOINT | STATUS_ILLEGAL_INSTRUCTION)
        ) || matches!(self.signal.as_deref(), Some("SIGABRT" | "SIGTRAP" | "SIGILL"));
        let v8_messages = ["heap out of memory", "Last few GCs", "Fatal JavaScript out of memory"];
        aborted && v8_messages.iter().any(|message| self.stderr.contains(message))
    }

    /// Returns whether this kind of exit allows a retry, which requires that the worker failed by
    /// itself, and not by running out of memory. A kill from outside is not retried, because the
    /// system may be reclaiming memory.
    pub fn allows_retry(&self) -> bool {
        let own_fault = match self.code {
            None | Some(0) => false,
            // For a process these codes stand for a kill. A thread gets no signals of its own.
            Some(SIGKILL_EXIT_CODE | SIGTERM_EXIT_CODE) => self.thread,
            Some(_) => true,
        };
        own_fault && !self.forced && !self.overdue && !self.stuck && !self.ran_out_of_memory()
    }

    /// Returns the failure of a call that has run `attempts` times and has no retries left.
    pub fn retry_failure(&self, attempts: u32) -> CallFailure {
        if self.thread { CallFailure::ThreadRetries } else { CallFailure::ProcessRetries(attempts) }
    }

    /// Returns the failure of a running call that is not retried.
    pub fn failure(&self) -> CallFailure {
        let pid = self.pid.unwrap_or_default();
        match &self.signal {
            _ if self.overdue => CallFailure::Timeout,
            _ if self.stuck => CallFailure::Stuck,
            _ if self.forced => CallFailure::Ended,
            _ if self.ran_out_of_memory() => CallFailure::OutOfMemory,
            _ if self.thread => CallFailure::ThreadExited,
            Some(signal) => CallFailure::ProcessKilled { pid, signal: signal.clone() },
            None => CallFailure::ProcessExited { pid, code: self.code.unwrap_or_default() },
        }
    }

    /// Returns the failure of a call whose worker died before it could run the call.
    pub fn start_failure(&self) -> CallFailure {
        if self.forced || self.ran_out_of_memory() {
            return self.failure();
        }
        if let Some(message) = &self.error_message {
            return CallFailure::Start(message.clone());
        }
        let cause = match &self.signal {
            Some(signal) => format!("it was ended by {signal}"),
            None => format!("it exited with code {}", self.code.unwrap_or_default()),
        };
        CallFailure::Start(match self.stderr.trim() {
            "" => cause,
            stderr => format!("{cause} and printed:\n{stderr}"),
        })
    }
}
