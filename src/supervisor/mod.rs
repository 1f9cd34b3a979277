//! What keeps watch while JavaScript may be stuck or blocked.
//!
//! In the parent, a thread kills late processes, gathers what they print and sees them die. It puts
//! what it finds in a `SharedState`, and wakes JavaScript to do what only the engine can.

mod deadline_monitor;
mod lifeline;
mod pipe;
mod process;
mod runtime_thread;
mod shared_state;
mod thread;

use std::io;
use std::sync::Arc;

pub use lifeline::die_with_parent;
pub use process::SupervisedProcess;
pub use shared_state::{OutputWriter, SharedState};
pub use thread::{SupervisedThread, ThreadRegistration};
use tokio::io::AsyncWriteExt;

use crate::channel::Deadlines;
use crate::os::BlockingWakeup;
use deadline_monitor::DeadlineMonitor;
use runtime_thread::RuntimeThread;

pub struct Supervisor {
    pub state: Arc<SharedState>,
    deadline_monitor: Arc<DeadlineMonitor>,
    /// Started on first need.
    runtime: Option<RuntimeThread>,
}

impl Supervisor {
    pub fn new(deadlines: Deadlines, workers: usize, alarm: Arc<BlockingWakeup>) -> Self {
        let state = Arc::new(SharedState::new(alarm));
        Supervisor {
            deadline_monitor: Arc::new(DeadlineMonitor::new(deadlines, workers)),
            state,
            runtime: None,
        }
    }

    /// The shortest timeout, in microseconds, of any call that may be running.
    pub fn set_shortest(&mut self, shortest: Option<u64>) -> io::Result<()> {
        if shortest.is_some() {
            self.runtime()?;
        }
        self.deadline_monitor.set_shortest(shortest);
        Ok(())
    }

    /// Returns the address of a pipe that gets a byte whenever there is news for the event loop.
    /// Whoever opens it owns that end.
    pub fn open_wakeup_pipe(&mut self) -> io::Result<String> {
        let state = self.state.clone();
        let runtime = self.runtime()?;
        let (parent_end, child_end) = runtime.enter(pipe::create)?;
        runtime.spawn(async move {
            let mut parent_end = pipe::connected(parent_end).await;
            loop {
                state.event_loop_wakeup_requested().await;
                if parent_end.write_all(&[0]).await.is_err() {
                    break;
                }
            }
        });
        Ok(child_end.give_away())
    }

    /// For a process that is about to be spawned. `piped` is for its stdout and its stderr.
    pub fn supervise_process(
        &mut self,
        worker: usize,
        piped: [bool; 2],
    ) -> io::Result<SupervisedProcess> {
        let (state, deadline_monitor) = (self.state.clone(), self.deadline_monitor.clone());
        SupervisedProcess::new(self.runtime()?, state, deadline_monitor, worker, piped)
    }

    fn runtime(&mut self) -> io::Result<&RuntimeThread> {
        Ok(match &mut self.runtime {
            Some(runtime) => runtime,
            none => {
                let runtime = RuntimeThread::start()?;
                runtime.spawn(self.deadline_monitor.clone().run(self.state.clone()));
                none.insert(runtime)
            }
        })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.runtime = None;
        self.state.close();
    }
}
