//! What a worker's death means for the call it was running.
//!
//! The rules and the texts that mention Jest are jest-worker's: callers match on them.

use thiserror::Error;

/// How a worker ended, as its parent saw it.
#[derive(Debug, Clone, Default)]
pub struct WorkerExit {
    pub thread: bool,
    pub pid: Option<u32>,
    /// Windows has 32 bits of it, with no sign.
    pub code: Option<i64>,
    pub signal: Option<String>,
    /// The end of what it wrote to stderr.
    pub stderr: String,
    /// The `code` and message of the error that ended it or kept it from starting.
    pub error_code: Option<String>,
    pub error_message: Option<String>,
    /// The parent killed it, because the farm had ended.
    pub forced: bool,
    /// Its call passed its deadline.
    pub overdue: bool,
    /// The parent killed it, because it was stuck outside a call.
    pub stuck: bool,
}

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
}

/// The codes with which a shell reports SIGKILL, SIGTERM and SIGABRT.
const SIGKILL_EXIT_CODE: i64 = 128 + 9;
const SIGTERM_EXIT_CODE: i64 = 128 + 15;
const SIGABRT_EXIT_CODE: i64 = 128 + 6;
/// What Windows gives in place of SIGTRAP and SIGILL.
const STATUS_BREAKPOINT: i64 = 0x8000_0003;
const STATUS_ILLEGAL_INSTRUCTION: i64 = 0xC000_001D;

impl WorkerExit {
    /// V8's words on stderr count only with the abort that follows them: anybody may print them.
    fn ran_out_of_memory(&self) -> bool {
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

    /// Whether the worker ended through its own fault. A kill from outside is not retried: it may
    /// be the system reclaiming memory.
    pub fn is_retried(&self) -> bool {
        let own_fault = match self.code {
            None | Some(0) => false,
            Some(SIGKILL_EXIT_CODE | SIGTERM_EXIT_CODE) => self.thread,
            Some(_) => true,
        };
        own_fault && !self.forced && !self.overdue && !self.stuck && !self.ran_out_of_memory()
    }

    /// Why a call fails that was retried until it had run `attempts` times.
    pub fn retry_failure(&self, attempts: u32) -> CallFailure {
        if self.thread { CallFailure::ThreadRetries } else { CallFailure::ProcessRetries(attempts) }
    }

    /// Why a running call fails that is not retried.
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

    /// Why a call fails whose worker never got as far as running it.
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
