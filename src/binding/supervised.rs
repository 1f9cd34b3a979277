//! The supervisor's record of each worker, and the functions with which a worker thread fills in
//! its own. A `stream` is 0 for stdout and 1 for stderr.
//!
//! A pipe's address is a descriptor number on Unix, and a name on Windows. A lifeline is the pipe
//! whose closing tells a worker process or its parent that the other has died.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::External;
use napi_derive::napi;

use super::errors::{self, Result};
use crate::os;
use crate::supervisor::{self, ThreadRegistration};

/// How a worker ended. With neither field, that is not known.
#[napi(object)]
pub struct ExitStatus {
    pub code: Option<i64>,
    pub signal: Option<i32>,
}

impl From<os::ExitStatus> for ExitStatus {
    fn from(os::ExitStatus { code, signal }: os::ExitStatus) -> Self {
        ExitStatus { code, signal }
    }
}

/// The supervisor's record of a worker process. After `finish`, its methods do nothing.
#[napi]
pub struct SupervisedProcess(pub(super) Option<supervisor::SupervisedProcess>);

impl From<supervisor::SupervisedProcess> for SupervisedProcess {
    fn from(process: supervisor::SupervisedProcess) -> Self {
        SupervisedProcess(Some(process))
    }
}

#[napi]
impl SupervisedProcess {
    /// Returns the addresses of the pipes to give the process: its lifeline, stdout and stderr. A
    /// stream that is not piped has null.
    #[napi(catch_unwind)]
    pub fn addresses(&self) -> Vec<Option<String>> {
        self.0.iter().flat_map(|process| process.addresses()).collect()
    }

    /// Returns the address of the pipe that `wake` writes to. That is null except on Windows: on
    /// other systems, JavaScript wakes the process through a pipe of its own.
    #[napi(catch_unwind)]
    pub fn wakeup_pipe_address(&self) -> Option<String> {
        Some(self.0.as_ref()?.wakeup_pipe.as_ref()?.address().into())
    }

    #[napi(catch_unwind)]
    pub fn wake(&self) {
        self.0.iter().flat_map(|process| &process.wakeup_pipe).for_each(os::WakeupPipe::wake);
    }

    /// Reports that the process has been spawned or taken. `addresses` must not be used afterwards.
    #[napi(catch_unwind)]
    pub fn started(&mut self, pid: u32) {
        self.0.iter_mut().for_each(|process| process.started(pid));
    }

    /// Sends SIGTERM, unless the process has exited.
    #[napi(catch_unwind)]
    pub fn terminate(&self) {
        self.0.iter().flat_map(|process| &process.child).for_each(|child| child.terminate());
    }

    /// Sends SIGKILL, unless the process has exited.
    #[napi(catch_unwind)]
    pub fn kill(&self) {
        self.0.iter().flat_map(|process| &process.child).for_each(|child| child.kill());
    }

    /// Returns how the process has ended, or null if it is still running or was never spawned. The
    /// status is empty if Node reaped the process before the supervisor could read it.
    #[napi(catch_unwind)]
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.0.as_ref()?.child.as_ref()?.exit_status().map(ExitStatus::from)
    }

    /// Has the system forget a process that has exited. If this returns true, Node will never
    /// report that exit by itself.
    #[napi(catch_unwind)]
    pub fn reap(&self) -> bool {
        self.0.iter().flat_map(|process| &process.child).any(|child| child.reap())
    }

    /// From now on, the worker does not wait for a slow reader when it prints.
    #[napi(catch_unwind)]
    pub fn disable_backpressure(&self) {
        self.0.iter().for_each(|process| process.output.disable_backpressure());
    }

    /// Reads the last output of a process that has exited, and returns the end of its stderr.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|process| process.finish()).unwrap_or_default()
    }
}

/// The supervisor's record of a worker thread. After `finish`, its methods do nothing.
#[napi]
pub struct SupervisedThread(Option<supervisor::SupervisedThread>);

impl From<supervisor::SupervisedThread> for SupervisedThread {
    fn from(thread: supervisor::SupervisedThread) -> Self {
        SupervisedThread(Some(thread))
    }
}

#[napi]
impl SupervisedThread {
    /// Returns the id that the thread must pass to `registerThread`. After `finish`, returns a
    /// placeholder.
    #[napi(catch_unwind)]
    pub fn registration_id(&self) -> u32 {
        self.0.as_ref().map_or(u32::MAX, |thread| thread.registration_id)
    }

    /// Whether the thread has called `registerThread`.
    #[napi(catch_unwind)]
    pub fn is_registered(&self) -> bool {
        self.0.as_ref().is_some_and(|thread| thread.is_registered())
    }

    /// Returns null until a registered thread has exited. The status has no code if the thread was
    /// terminated, or ran out of heap.
    #[napi(catch_unwind)]
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.0.as_ref()?.exit_status().map(ExitStatus::from)
    }

    /// Adds output that reached the parent through Node's own streams for the thread.
    #[napi(catch_unwind)]
    pub fn write_output(&self, stream: u32, bytes: &[u8]) {
        if let Some(thread) = &self.0 {
            thread.registration.output.write(stream as usize, bytes);
        }
    }

    /// From now on, the worker does not wait for a slow reader when it prints.
    #[napi(catch_unwind)]
    pub fn disable_backpressure(&self) {
        self.0.iter().for_each(|thread| thread.registration.output.disable_backpressure());
    }

    /// Passes on the thread's last output, and returns the end of its stderr. The thread has
    /// exited, or the parent has given up on stopping it.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|thread| thread.finish()).unwrap_or_default()
    }
}

/// Throws if a new thread would find too few file descriptors: it needs four for its event loop,
/// and two for the segment.
#[napi(catch_unwind)]
pub fn check_descriptors_for_thread() -> Result<()> {
    os::check_spare_descriptors(6).map_err(|error| {
        errors::from_shortage("There are not enough file descriptors for a thread", error)
    })
}

type Registration = External<Arc<ThreadRegistration>>;

/// Called in a worker thread, this arranges for the thread's exit to be reported to its parent.
/// Returns null if the parent already counts the thread as dead.
#[napi(catch_unwind, ts_return_type = "Handle<'registration'> | null")]
pub fn register_thread(env: &Env, registration_id: u32) -> napi::Result<Option<Registration>> {
    let Some(registration) = ThreadRegistration::take(registration_id) else { return Ok(None) };
    env.add_env_cleanup_hook(registration.clone(), |registration| registration.report_exit())?;
    Ok(Some(External::new(registration)))
}

/// Adds to the farm's output, and blocks while its reader is far behind. Returns true if the parent
/// must be woken to read it.
#[napi(
    catch_unwind,
    ts_args_type = "registration: Handle<'registration'>, stream: number, bytes: Uint8Array"
)]
pub fn write_output(registration: &Registration, stream: u32, bytes: &[u8]) -> bool {
    registration.write_output(stream as usize, bytes)
}

/// Records the code with which this thread is exiting, for a parent that is blocked.
#[napi(catch_unwind, ts_args_type = "registration: Handle<'registration'>, code: number")]
pub fn set_exit_code(registration: &Registration, code: i32) {
    registration.set_exit_code(code);
}
