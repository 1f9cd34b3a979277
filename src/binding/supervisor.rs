//! The supervisor of one farm, and the output that it gathers. A stream is 0 for stdout and 1 for
//! stderr.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::errors::{self, Result};
use super::micros;
use super::supervised::{SupervisedProcess, SupervisedThread};
use crate::os;
use crate::output::UNREAD_BYTES;
use crate::supervisor::{self, SharedState};

#[napi]
pub struct Supervisor {
    /// There until `close`.
    inner: Option<supervisor::Supervisor>,
    state: Arc<SharedState>,
}

#[napi]
impl Dispatcher {
    /// To be called once. Nothing without shared memory.
    #[napi(catch_unwind)]
    pub fn supervise(&self) -> Option<Supervisor> {
        let mut dispatcher = self.inner();
        let workers = dispatcher.workers;
        let endpoint = dispatcher.endpoint()?;
        let inner = supervisor::Supervisor::new(endpoint.deadlines(), workers, endpoint.alarm());
        Some(Supervisor { state: inner.state.clone(), inner: Some(inner) })
    }
}

#[napi]
impl Supervisor {
    /// The shortest timeout of any unsettled call, or nothing if none has one.
    #[napi(catch_unwind)]
    pub fn watch(&mut self, shortest: Option<f64>) -> Result<()> {
        let Some(inner) = &mut self.inner else { return Ok(()) };
        inner.set_shortest(shortest.map(micros)).map_err(errors::from_supervisor)
    }

    /// The address of a pipe that gets a byte when a worker is late, or a process has printed.
    #[napi(catch_unwind)]
    pub fn open_wakeup_pipe(&mut self) -> Result<String> {
        self.open()?.open_wakeup_pipe().map_err(errors::from_supervisor)
    }

    /// The flags say which streams are to be gathered.
    #[napi(catch_unwind)]
    pub fn supervise_process(
        &mut self,
        worker: u32,
        out: bool,
        err: bool,
    ) -> Result<SupervisedProcess> {
        let watch = self.open()?.supervise_process(worker as usize, [out, err]);
        watch.map(SupervisedProcess::from).map_err(errors::from_supervisor)
    }

    #[napi(catch_unwind)]
    pub fn supervise_thread(&self) -> SupervisedThread {
        supervisor::SupervisedThread::new(self.state.clone()).into()
    }

    /// For a caller that is blocked. True if a worker may have died or be late.
    #[napi(catch_unwind)]
    pub fn attend(&self) -> bool {
        self.state.attend()
    }

    /// Stops the thread. What has been printed can still be taken.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.inner = None;
    }

    /// Workers wait for a stream that has a reader, and more is kept for it.
    #[napi(catch_unwind)]
    pub fn set_reader(&self, stream: u32, has_reader: bool) {
        self.state.streams[stream as usize].lock().set_reader(has_reader);
    }

    /// After nothing, a bell tells of more.
    #[napi(catch_unwind, ts_return_type = "Buffer | null")]
    pub fn take_output<'a>(
        &self,
        env: &'a Env,
        stream: u32,
    ) -> napi::Result<Option<BufferSlice<'a>>> {
        let chunk = self.state.streams[stream as usize].lock().take(os::now());
        chunk.map(|chunk| BufferSlice::copy_from(env, chunk)).transpose()
    }

    /// Milliseconds until an unfinished line can be taken, which no bell tells of.
    #[napi(catch_unwind)]
    pub fn next_line_in(&self, stream: u32) -> Option<f64> {
        let due = self.state.streams[stream as usize].lock().next_release()?;
        Some(due.saturating_sub(os::now()) as f64 / 1e3)
    }

    /// Whether more is waiting than a stream with no reader keeps.
    #[napi(catch_unwind)]
    pub fn is_far_behind(&self, stream: u32) -> bool {
        self.state.streams[stream as usize].lock().len() > UNREAD_BYTES
    }

    #[napi(catch_unwind)]
    pub fn discard_output(&self, stream: u32) {
        self.state.streams[stream as usize].lock().discard();
    }

    fn open(&mut self) -> Result<&mut supervisor::Supervisor> {
        self.inner.as_mut().ok_or_else(|| napi::Error::new("ERR_FARM_ENDED", "The farm has ended"))
    }
}
