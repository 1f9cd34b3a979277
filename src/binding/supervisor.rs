//! The supervisor of one farm, and the output that it collects from the workers. A `stream` is 0
//! for stdout and 1 for stderr.

use std::sync::Arc;

use napi::Env;
use napi::bindgen_prelude::BufferSlice;
use napi_derive::napi;

use super::dispatcher::Dispatcher;
use super::errors::{self, Result};
use super::kept_workers::TakenWorker;
use super::micros;
use super::supervised::{SupervisedProcess, SupervisedThread};
use crate::os;
use crate::output::UNREAD_BYTES;
use crate::supervisor::{self, Event, Origin, SharedState};

/// `supervisor::Event` as JavaScript gets it.
#[napi]
pub enum SupervisorEvent {
    /// A worker in this slot has exited. The slot may have a new worker by now.
    Exited { worker: u32 },
    /// This worker's call has passed its deadline. A worker that is in its grace period, the time
    /// that it has asked for to clean up, must not be stopped yet: another event follows when the
    /// period is over.
    Overdue { worker: u32, in_grace_period: bool },
}

/// Where a stream's output goes. `supervisor::Destination` explains the values.
#[napi]
pub enum Destination {
    Farm,
    Parent,
    Nowhere,
}

impl From<Destination> for supervisor::Destination {
    fn from(destination: Destination) -> Self {
        match destination {
            Destination::Farm => Self::Farm,
            Destination::Parent => Self::Parent,
            Destination::Nowhere => Self::Nowhere,
        }
    }
}

#[napi]
pub struct Supervisor {
    /// `None` after `close`.
    inner: Option<supervisor::Supervisor>,
    state: Arc<SharedState>,
}

#[napi]
impl Dispatcher {
    /// Creates the farm's supervisor, and must be called only once. Returns null for a farm that
    /// has no shared memory.
    #[napi(catch_unwind)]
    pub fn create_supervisor(&self) -> Option<Supervisor> {
        let mut dispatcher = self.inner();
        let workers = dispatcher.workers;
        let endpoint = dispatcher.endpoint()?;
        let inner =
            supervisor::Supervisor::new(endpoint.deadlines(), workers, endpoint.blocking_wakeup());
        Some(Supervisor { state: inner.state.clone(), inner: Some(inner) })
    }
}

#[napi]
impl Supervisor {
    /// Sets the shortest timeout, in milliseconds, of any unsettled call. Without one, deadlines
    /// are not checked.
    #[napi(catch_unwind)]
    pub fn set_shortest_timeout(&mut self, timeout: Option<f64>) -> Result<()> {
        let Some(inner) = &mut self.inner else { return Ok(()) };
        inner.set_shortest_timeout(timeout.map(micros)).map_err(errors::from_supervisor)
    }

    /// Takes the oldest event. Handle each event before taking the next, because handling one may
    /// replace the worker that the next is about.
    #[napi(catch_unwind)]
    pub fn next_event(&self) -> Option<SupervisorEvent> {
        let inner = self.inner.as_ref()?;
        Some(match inner.next_event()? {
            Event::Exited(worker) => SupervisorEvent::Exited { worker: worker as u32 },
            Event::Overdue(worker) => SupervisorEvent::Overdue {
                worker: worker as u32,
                in_grace_period: inner.is_in_grace_period(worker),
            },
        })
    }

    /// Returns the address of a pipe that gets a byte when a call is overdue, or a process has
    /// printed or exited.
    #[napi(catch_unwind)]
    pub fn open_wakeup_pipe(&mut self) -> Result<String> {
        self.unless_closed()?.open_wakeup_pipe().map_err(errors::from_supervisor)
    }

    /// Prepares for a worker process that is about to be spawned.
    #[napi(catch_unwind)]
    pub fn supervise_process(
        &mut self,
        worker: u32,
        pipe_stdout: bool,
        pipe_stderr: bool,
    ) -> Result<SupervisedProcess> {
        let destinations = [pipe_stdout, pipe_stderr]
            .map(|is_piped| is_piped.then_some(supervisor::Destination::Farm));
        self.supervise(worker, destinations, Origin::New)
    }

    /// Prepares for a worker process that may be kept. It is `taken`, or else about to be spawned.
    #[napi(catch_unwind)]
    pub fn supervise_keepable(
        &mut self,
        worker: u32,
        stdout: Destination,
        stderr: Destination,
        taken: Option<&mut TakenWorker>,
    ) -> Result<SupervisedProcess> {
        let origin = taken.map_or(Origin::Keepable, |it| Origin::Taken(it.take_output_pipes()));
        self.supervise(worker, [stdout, stderr].map(|it| Some(it.into())), origin)
    }

    #[napi(catch_unwind)]
    pub fn supervise_thread(&self, worker: u32) -> SupervisedThread {
        supervisor::SupervisedThread::new(self.state.clone(), worker as usize).into()
    }

    /// Lets workers print without waiting for a reader, until the reader next takes output. A
    /// parent that is blocked in a call must call this, because it reads no output.
    #[napi(catch_unwind)]
    pub fn suspend_backpressure(&self) {
        self.state.suspend_backpressure();
    }

    /// Stops the supervisor's thread. What has been printed can still be taken.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.inner = None;
    }

    /// Sets whether the stream has a reader. Workers wait for a reader that falls behind. With no
    /// reader, old output is dropped instead.
    #[napi(catch_unwind)]
    pub fn set_reader(&self, stream: u32, has_reader: bool) {
        self.state.streams[stream as usize].lock().set_reader(has_reader);
    }

    /// Drops the output that was kept for a reader, if the stream no longer has one.
    #[napi(catch_unwind)]
    pub fn trim_output(&self, stream: u32) {
        self.state.streams[stream as usize].lock().trim();
    }

    /// Takes the next chunk of output. After a result of null, the next output wakes the event
    /// loop.
    #[napi(catch_unwind, ts_return_type = "Buffer | null")]
    pub fn take_output<'a>(
        &self,
        env: &'a Env,
        stream: u32,
    ) -> napi::Result<Option<BufferSlice<'a>>> {
        let chunk = self.state.streams[stream as usize].lock().take(os::now_us());
        chunk.map(|chunk| BufferSlice::copy_from(env, chunk)).transpose()
    }

    /// An unfinished line is held back briefly, in case its end follows. Returns the milliseconds
    /// until such a line can be taken, or null if there is none. No wake-up comes for it.
    #[napi(catch_unwind)]
    pub fn ms_until_partial_line(&self, stream: u32) -> Option<f64> {
        let due = self.state.streams[stream as usize].lock().next_release()?;
        Some(due.saturating_sub(os::now_us()) as f64 / 1e3)
    }

    /// Whether more output is waiting than is kept for a stream with no reader.
    #[napi(catch_unwind)]
    pub fn is_far_behind(&self, stream: u32) -> bool {
        self.state.streams[stream as usize].lock().len() > UNREAD_BYTES
    }

    /// Drops the stream's output, and all that workers print to it from now on.
    #[napi(catch_unwind)]
    pub fn discard_output(&self, stream: u32) {
        self.state.streams[stream as usize].lock().discard();
    }

    fn supervise(
        &mut self,
        worker: u32,
        destinations: [Option<supervisor::Destination>; 2],
        origin: Origin,
    ) -> Result<SupervisedProcess> {
        self.unless_closed()?
            .supervise_process(worker as usize, destinations, origin)
            .map(SupervisedProcess::from)
            .map_err(errors::from_supervisor)
    }

    fn unless_closed(&mut self) -> Result<&mut supervisor::Supervisor> {
        self.inner.as_mut().ok_or_else(|| napi::Error::new("ERR_FARM_ENDED", "The farm has ended"))
    }
}
