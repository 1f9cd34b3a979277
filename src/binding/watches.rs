//! What the parent holds for each worker, and a worker thread's end of that.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::External;
use napi_derive::napi;

use crate::os;
use crate::supervisor::{self, Seat};

#[napi(object)]
pub struct Exit {
    pub code: Option<i64>,
    pub signal: Option<i32>,
}

impl From<os::Ending> for Exit {
    fn from(os::Ending { code, signal }: os::Ending) -> Self {
        Exit { code, signal }
    }
}

/// How a child process has ended, if it has. Once it is reaped, Node will never learn of that.
#[napi(catch_unwind)]
pub fn exit_of(pid: u32, reap: bool) -> Option<Exit> {
    os::ending(pid, reap).map(Exit::from)
}

/// Empty after `finish`.
#[napi]
pub struct ProcessWatch(Option<supervisor::ProcessWatch>);

impl From<supervisor::ProcessWatch> for ProcessWatch {
    fn from(watch: supervisor::ProcessWatch) -> Self {
        ProcessWatch(Some(watch))
    }
}

#[napi]
impl ProcessWatch {
    /// The pipes to give the process: its lifeline, stdout and stderr.
    #[napi(catch_unwind)]
    pub fn addresses(&self) -> Vec<Option<String>> {
        self.0.iter().flat_map(|watch| watch.addresses()).collect()
    }

    /// Where the process hears `ring`. Nothing on a system where Node can ring it.
    #[napi(catch_unwind)]
    pub fn bell_address(&self) -> Option<String> {
        Some(self.0.as_ref()?.bell.as_ref()?.address().into())
    }

    #[napi(catch_unwind)]
    pub fn ring(&self) {
        self.0.iter().flat_map(|watch| &watch.bell).for_each(os::Bell::ring);
    }

    #[napi(catch_unwind)]
    pub fn spawned(&mut self, pid: u32) {
        self.0.iter_mut().for_each(|watch| watch.spawned(pid));
    }

    /// From now on the worker waits for no reader when it prints.
    #[napi(catch_unwind)]
    pub fn hurry(&self) {
        self.0.iter().for_each(|watch| watch.printer.hurry());
    }

    /// The worker is gone. Reads the last of its output, and returns the end of its stderr.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|watch| watch.finish()).unwrap_or_default()
    }
}

/// Empty after `finish`.
#[napi]
pub struct ThreadWatch(Option<supervisor::ThreadWatch>);

impl From<supervisor::ThreadWatch> for ThreadWatch {
    fn from(watch: supervisor::ThreadWatch) -> Self {
        ThreadWatch(Some(watch))
    }
}

#[napi]
impl ThreadWatch {
    /// What the thread gives `takeSeat`.
    #[napi(catch_unwind)]
    pub fn ticket(&self) -> u32 {
        self.0.as_ref().map_or(u32::MAX, |watch| watch.ticket)
    }

    #[napi(catch_unwind)]
    pub fn is_seated(&self) -> bool {
        self.0.as_ref().is_some_and(|watch| watch.is_seated())
    }

    /// There once a seated thread is gone. It has no code if it was stopped, or ran out of heap.
    #[napi(catch_unwind)]
    pub fn exit(&self) -> Option<Exit> {
        self.0.as_ref()?.ending().map(Exit::from)
    }

    /// Prints in the thread's name.
    #[napi(catch_unwind)]
    pub fn write(&self, stream: u32, bytes: &[u8]) {
        if let Some(watch) = &self.0 {
            watch.seat.printer.write(stream as usize, bytes);
        }
    }

    /// From now on the worker waits for no reader when it prints.
    #[napi(catch_unwind)]
    pub fn hurry(&self) {
        self.0.iter().for_each(|watch| watch.seat.printer.hurry());
    }

    /// The worker is gone. Returns the end of its stderr.
    #[napi(catch_unwind)]
    pub fn finish(&mut self) -> String {
        self.0.take().map(|watch| watch.finish()).unwrap_or_default()
    }
}

/// In a worker thread, whose end its parent then hears of. Nothing if the parent has given it up.
#[napi(catch_unwind, ts_return_type = "Handle<'seat'> | null")]
pub fn take_seat(env: &Env, ticket: u32) -> napi::Result<Option<External<Arc<Seat>>>> {
    let Some(seat) = Seat::take(ticket) else { return Ok(None) };
    env.add_env_cleanup_hook(seat.clone(), |seat| seat.leave())?;
    Ok(Some(External::new(seat)))
}

/// Waits for a reader that is far behind. True if the parent must be told that there is output.
#[napi(catch_unwind, ts_args_type = "seat: Handle<'seat'>, stream: number, bytes: Uint8Array")]
pub fn print(seat: &External<Arc<Seat>>, stream: u32, bytes: &[u8]) -> bool {
    seat.print(stream as usize, bytes)
}

#[napi(catch_unwind, ts_args_type = "seat: Handle<'seat'>, code: number")]
pub fn set_exit_code(seat: &External<Arc<Seat>>, code: i32) {
    seat.set_code(code);
}
