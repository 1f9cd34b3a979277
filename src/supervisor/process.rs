//! Supervises one worker process: reads its stdout and stderr, and notices when it exits. The
//! `lifeline` module describes the pipe that shows the exit.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::sync::oneshot;
use tokio::time::sleep;

use super::child::Child;
use super::deadline_monitor::DeadlineMonitor;
use super::output_reader::{Destination, DrainRequest, OutputReader};
use super::output_writer::OutputWriter;
use super::pipe::{self, ChildEnd, ParentEnd};
use super::runtime_thread::RuntimeThread;
use super::{Event, SharedState};
use crate::os::{Handle, WakeupPipe};
use crate::scheduler::WorkerId;

/// How often to look for the exit of a worker that has not yet opened its lifeline, as on Windows.
const EXIT_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Where a worker comes from, and whether it may outlive its farm.
pub enum Origin {
    /// The worker is about to be spawned, and will exit with its farm.
    New,
    /// The worker is about to be spawned, and may be kept.
    Keepable,
    /// The worker has been kept, and these are the reading ends of its stdout and stderr.
    Taken(Vec<Handle>),
}

/// Call `addresses`, spawn or take the process, call `started`, and call `finish` when it has
/// exited or `release` when it is to be kept. If the spawn fails, go straight to `finish`.
pub struct SupervisedProcess {
    pub output: Arc<OutputWriter>,
    /// The pipe that wakes the worker on Windows. Elsewhere JavaScript has a pipe of its own for
    /// that.
    pub wakeup_pipe: Option<WakeupPipe>,
    /// The process, once it has started.
    pub child: Option<Arc<Child>>,
    deadline_monitor: Arc<DeadlineMonitor>,
    worker: WorkerId,
    is_taken: bool,
    /// The worker's ends of its lifeline, stdout and stderr, until it has started.
    child_ends: [Option<ChildEnd>; 3],
    child_sender: Option<oneshot::Sender<Arc<Child>>>,
    drain_senders: Vec<oneshot::Sender<DrainRequest>>,
    /// Copies of the reading ends of stdout and stderr, which a worker that is kept takes along.
    output_pipes: Vec<Handle>,
    relays: Vec<pipe::Relay>,
    /// Dropping this sender ends `report_exit`, which closes the lifeline.
    _until_finished: oneshot::Sender<()>,
}

impl SupervisedProcess {
    /// `destinations` has one for each of stdout and stderr that is to be read.
    pub(super) fn new(
        runtime: &RuntimeThread,
        state: Arc<SharedState>,
        deadline_monitor: Arc<DeadlineMonitor>,
        worker: WorkerId,
        destinations: [Option<Destination>; 2],
        origin: Origin,
    ) -> io::Result<Self> {
        let (child_sender, child) = oneshot::channel();
        let (_until_finished, finished) = oneshot::channel();
        let (lifeline, child_end) = runtime.enter(pipe::create)?;
        let reporting = report_exit(worker, lifeline, child, state.clone());
        runtime.spawn(async {
            tokio::select! { () = reporting => {}, _ = finished => {} }
        });
        let mut process = SupervisedProcess {
            output: Arc::new(OutputWriter::new(state)),
            wakeup_pipe: WakeupPipe::create()?,
            deadline_monitor,
            worker,
            is_taken: matches!(origin, Origin::Taken(_)),
            child_ends: [Some(child_end), None, None],
            child: None,
            child_sender: Some(child_sender),
            drain_senders: Vec::new(),
            output_pipes: Vec::new(),
            relays: Vec::new(),
            _until_finished,
        };
        for (stream, destination) in destinations.into_iter().enumerate() {
            let Some(destination) = destination else { continue };
            let pipe = runtime.enter(|| process.open_output(stream, &origin))?;
            let (drain_sender, drain_request) = oneshot::channel();
            let reader = OutputReader { stream, destination, output: process.output.clone() };
            runtime.spawn(reader.run(pipe, drain_request));
            process.drain_senders.push(drain_sender);
        }
        Ok(process)
    }

    fn open_output(&mut self, stream: usize, origin: &Origin) -> io::Result<ParentEnd> {
        if let Origin::Taken(handles) = origin {
            let handle = handles.get(stream).ok_or(io::ErrorKind::InvalidData)?;
            let (parent_end, relay) = pipe::adopt(handle.try_clone()?)?;
            self.output_pipes.push(handle.try_clone()?);
            self.relays.extend(relay);
            return Ok(parent_end);
        }
        let (parent_end, child_end) = pipe::create()?;
        if let Origin::Keepable = origin {
            self.output_pipes.push(pipe::duplicate(&parent_end)?);
        }
        self.child_ends[stream + 1] = Some(child_end);
        Ok(parent_end)
    }

    /// Returns the addresses of the lifeline, stdout and stderr. A stream that is not piped has
    /// none, and nor has one of a taken worker.
    pub fn addresses(&self) -> impl Iterator<Item = Option<String>> {
        self.child_ends.iter().map(|end| end.as_ref().map(ChildEnd::address))
    }

    pub fn started(&mut self, pid: u32) {
        // The parent's copies of the child's ends would keep the pipes open after the child's
        // death.
        self.child_ends = Default::default();
        let child = self.child.insert(Arc::new(Child::open(pid, self.is_taken)));
        self.deadline_monitor.set_child(self.worker, Some(child.clone()));
        if let Some(sender) = self.child_sender.take() {
            let _ = sender.send(child.clone());
        }
    }

    /// Waits until all that the exited worker printed has been read, and returns the end of its
    /// stderr.
    pub fn finish(mut self) -> String {
        self.drain(false)
    }

    /// Reads the last output of a parked worker, and passes the pipes to `keep`, while the lifeline
    /// is still open. Kills the worker if that fails.
    pub fn release(mut self, keep: impl FnOnce(&[Handle]) -> io::Result<()>) -> io::Result<()> {
        self.drain(true);
        self.relays.clear();
        keep(&self.output_pipes).inspect_err(|_| self.child.iter().for_each(|child| child.kill()))
    }

    fn drain(&mut self, is_last: bool) -> String {
        self.deadline_monitor.set_child(self.worker, None);
        self.output.disable_backpressure();
        let mut answers = Vec::new();
        for sender in self.drain_senders.drain(..) {
            let (answer, answered) = oneshot::channel();
            let _ = sender.send(DrainRequest { is_last, answer });
            answers.push(answered);
        }
        for answered in answers {
            // An error means that the task has ended, and so has nothing more to read.
            let _ = answered.blocking_recv();
        }
        self.output.finish()
    }
}

/// Holds the parent's end of the worker's lifeline, and sends `Event::Exited` when the worker's end
/// closes.
async fn report_exit(
    worker: WorkerId,
    lifeline: ParentEnd,
    child: oneshot::Receiver<Arc<Child>>,
    state: Arc<SharedState>,
) {
    let Ok(child) = child.await else { return };
    let exited = async {
        while child.exit_status().is_none() {
            sleep(EXIT_POLL_INTERVAL).await;
        }
    };
    let mut last_report = [0];
    tokio::select! {
        biased;
        mut lifeline = pipe::connected(lifeline) => {
            while lifeline.read(&mut last_report).await.is_ok_and(|count| count > 0) {}
        }
        () = exited => {}
    }
    child.handle_closed_lifeline(last_report[0]);
    // A dying process closes its files a moment before its exit status can be read. JavaScript
    // reads the status when it gets the event, so wait up to 255 ms for the status before sending
    // the event. The process is not reaped here, which would take the status away. Only this event
    // tells of a taken worker's exit, so it waits for as long as it takes.
    for attempt in (0..).take_while(|&attempt| attempt < 8 || child.is_taken) {
        if child.exit_status().is_some() {
            break;
        }
        sleep(Duration::from_millis(1 << attempt.min(7))).await;
    }
    state.send_event(Event::Exited(worker));
    state.wake_event_loop();
}
