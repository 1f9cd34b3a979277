//! What the parent holds for each worker, and a worker thread's end of that.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::External;
use napi_derive::napi;

use crate::os;
use crate::supervisor::{self, ThreadRegistration};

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

/// How a child process has ended, if it has. Once it is reaped, Node will never learn of that.
#[napi(catch_unwind)]
pub fn exit_of(pid: u32, reap: bool) -> Option<ExitStatus> {
    os::exit_status(pid, reap).map(ExitStatus::from)
}

/// Empty after `finish`.
#[napi]
pub struct SupervisedProcess(Option<supervisor::SupervisedProcess>);

impl From<supervisor::SupervisedProcess> for SupervisedProcess {
    fn from(watch: supervisor::SupervisedProcess) -> Self {
        SupervisedProcess(Some(watch))
    }
}

#[napi]
impl SupervisedProcess {
    /// The pipes to give the process: its lifeline, stdout and stderr.
    #[napi(catch_unwind)]
    pub fn addresses(&self) -> Vec<Option<String>> {
        self.0.iter().flat_map(|watch| watch.addresses()).collect()
    }

    /// Where the process hears `ring`. Nothing on a system where Node can ring it.
    #[napi(catch_unwind)]
    pub fn wakeup_pipe_address(&self) -> Option<String> {
        Some(self.0.as_ref()?.wakeup_pipe.as_ref()?.address().into())
    }

    #[napi(catch_unwind)]
    pub fn wake(&self) {
        self.0.iter().flat_map(|watch| &watch.wakeup_pipe).for_each(os::WakeupPipe::wake);
    }

    #[napi(catch_unwind)]
    pub fn spawned(&mut self, pid: u32) {
        self.0.iter_mut().for_each(|watch| watch.spawned(pid));
    }

    /// From now on the worker waits for no reader when it prints.
    #[napi(catch_unwind)]
    pub fn disable_backpressure(&self) {
        self.0.iter().for_each(|watch| watch.output.disable_backpressure());
    }

    /// The worker is gone. Reads the last of its output, and returns the end of its stderr.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|watch| watch.finish()).unwrap_or_default()
    }
}

/// Empty after `finish`.
#[napi]
pub struct SupervisedThread(Option<supervisor::SupervisedThread>);

impl From<supervisor::SupervisedThread> for SupervisedThread {
    fn from(watch: supervisor::SupervisedThread) -> Self {
        SupervisedThread(Some(watch))
    }
}

#[napi]
impl SupervisedThread {
    /// What the thread gives `takeSeat`.
    #[napi(catch_unwind)]
    pub fn registration_id(&self) -> u32 {
        self.0.as_ref().map_or(u32::MAX, |watch| watch.registration_id)
    }

    #[napi(catch_unwind)]
    pub fn is_registered(&self) -> bool {
        self.0.as_ref().is_some_and(|watch| watch.is_registered())
    }

    /// There once a seated thread is gone. It has no code if it was stopped, or ran out of heap.
    #[napi(catch_unwind)]
    pub fn exit(&self) -> Option<ExitStatus> {
        self.0.as_ref()?.exit_status().map(ExitStatus::from)
    }

    /// Prints in the thread's name.
    #[napi(catch_unwind)]
    pub fn write(&self, stream: u32, bytes: &[u8]) {
        if let Some(watch) = &self.0 {
            watch.registration.output.write(stream as usize, bytes);
        }
    }

    /// From now on the worker waits for no reader when it prints.
    #[napi(catch_unwind)]
    pub fn disable_backpressure(&self) {
        self.0.iter().for_each(|watch| watch.registration.output.disable_backpressure());
    }

    /// The worker is gone. Returns the end of its stderr.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|watch| watch.finish()).unwrap_or_default()
    }
}

/// In a worker thread, whose end its parent then hears of. Nothing if the parent has given it up.
#[napi(catch_unwind, ts_return_type = "Handle<'registration'> | null")]
pub fn register_thread(
    env: &Env,
    registration_id: u32,
) -> napi::Result<Option<External<Arc<ThreadRegistration>>>> {
    let Some(registration) = ThreadRegistration::take(registration_id) else { return Ok(None) };
    env.add_env_cleanup_hook(registration.clone(), |registration| registration.leave())?;
    Ok(Some(External::new(registration)))
}

/// Waits for a reader that is far behind. True if the parent must be told that there is output.
#[napi(
    catch_unwind,
    ts_args_type = "registration: Handle<'registration'>, stream: number, bytes: Uint8Array"
)]
pub fn write_output(
    registration: &External<Arc<ThreadRegistration>>,
    stream: u32,
    bytes: &[u8],
) -> bool {
    registration.print(stream as usize, bytes)
}

#[napi(catch_unwind, ts_args_type = "registration: Handle<'registration'>, code: number")]
pub fn set_exit_code(registration: &External<Arc<ThreadRegistration>>, code: i32) {
    registration.set_code(code);
}
