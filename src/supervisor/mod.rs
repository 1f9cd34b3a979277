//! Watches a farm's workers from a thread of its own, because the parent's JavaScript may be busy
//! or blocked for any length of time.
//!
//! The thread kills processes whose calls are overdue, reads what processes print, and notices
//! when they exit. Whatever only JavaScript can do is sent to it as an `Event`. The thread is never
//! on the path of a call.

mod child;
mod deadline_monitor;
mod events;
mod lifeline;
mod output_reader;
mod output_writer;
mod pipe;
mod process;
mod runtime_thread;
mod shared_state;
mod thread;

use std::io;
use std::sync::Arc;

pub use events::Event;
pub use lifeline::{die_with_parent, exit_after, kill_after, outlive_parent, report_signals};
pub use output_reader::Destination;
pub use process::{Origin, SupervisedProcess};
pub use shared_state::SharedState;
pub use thread::{SupervisedThread, ThreadRegistration};
use tokio::io::AsyncWriteExt;

use crate::channel::Deadlines;
use crate::os::BlockingWakeup;
use crate::scheduler::WorkerId;
use deadline_monitor::DeadlineMonitor;
use runtime_thread::RuntimeThread;

pub struct Supervisor {
    pub state: Arc<SharedState>,
    deadline_monitor: Arc<DeadlineMonitor>,
    /// The thread starts when it is first needed. A farm of worker threads may never need it.
    runtime: Option<RuntimeThread>,
}

impl Supervisor {
    pub fn new(deadlines: Deadlines, workers: usize, blocking_wakeup: Arc<BlockingWakeup>) -> Self {
        Supervisor {
            state: Arc::new(SharedState::new(workers, blocking_wakeup)),
            deadline_monitor: Arc::new(DeadlineMonitor::new(deadlines, workers)),
            runtime: None,
        }
    }

    /// Sets the shortest timeout, in microseconds, of any call that may be running. With `None`,
    /// deadlines are not checked.
    pub fn set_shortest_timeout(&mut self, timeout: Option<u64>) -> io::Result<()> {
        if timeout.is_some() {
            self.runtime()?;
        }
        self.deadline_monitor.set_shortest_timeout(timeout);
        Ok(())
    }

    /// Takes the oldest event that JavaScript has not seen.
    ///
    /// An `Overdue` event is skipped if its worker has been replaced since it was sent. So handle
    /// each event before taking the next: handling one may replace a worker.
    pub fn next_event(&self) -> Option<Event> {
        std::iter::from_fn(|| self.state.events.try_recv()).find(|event| match *event {
            Event::Exited(_) => true,
            Event::Overdue(worker) => self.deadline_monitor.is_overdue(worker),
        })
    }

    /// Whether this overdue worker asked for time to clean up, and still has some of it.
    pub fn is_in_grace_period(&self, worker: WorkerId) -> bool {
        self.deadline_monitor.is_in_grace_period(worker)
    }

    /// Returns the address of a pipe that gets a byte whenever the event loop has something to do:
    /// an event to handle, or output to read. The caller owns that end of the pipe.
    pub fn open_wakeup_pipe(&mut self) -> io::Result<String> {
        let state = self.state.clone();
        let runtime = self.runtime()?;
        let (own_end, javascript_end) = runtime.enter(pipe::create)?;
        runtime.spawn(async move {
            let mut own_end = pipe::connected(own_end).await;
            loop {
                state.event_loop_wakeup_requested().await;
                if own_end.write_all(&[0]).await.is_err() {
                    break;
                }
            }
        });
        Ok(javascript_end.into_address())
    }

    /// Prepares for a worker process that is about to be spawned or taken. `destinations` has one
    /// for each of its stdout and stderr that is to be read.
    pub fn supervise_process(
        &mut self,
        worker: WorkerId,
        destinations: [Option<Destination>; 2],
        origin: Origin,
    ) -> io::Result<SupervisedProcess> {
        let (state, deadline_monitor) = (self.state.clone(), self.deadline_monitor.clone());
        SupervisedProcess::new(
            self.runtime()?,
            state,
            deadline_monitor,
            worker,
            destinations,
            origin,
        )
    }

    fn runtime(&mut self) -> io::Result<&RuntimeThread> {
        Ok(match &mut self.runtime {
            Some(runtime) => runtime,
            not_started => {
                let runtime = RuntimeThread::start()?;
                runtime.spawn(self.deadline_monitor.clone().run(self.state.clone()));
                not_started.insert(runtime)
            }
        })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        // The thread is joined first, so that nothing is written to the streams after they close.
        self.runtime = None;
        self.state.close();
    }
}
