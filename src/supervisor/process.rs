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
use super::output_writer::OutputWriter;
use super::pipe::{self, ChildEnd, ParentEnd};
use super::runtime_thread::RuntimeThread;
use super::{Event, SharedState};
use crate::os::WakeupPipe;
use crate::scheduler::WorkerId;

const READ_BYTES: usize = 64 << 10;
/// How many reads may be spent on emptying the pipe of a worker that has exited. That is enough for
/// any pipe. A limit is needed because the worker's own children may go on writing for ever.
const MAX_FINAL_READS: usize = 256;

/// Asks a `read_output` task to empty its pipe. The task answers on this sender when the pipe is
/// empty.
type DrainRequest = oneshot::Sender<()>;

/// Call `addresses`, spawn the process, call `spawned`, and call `finish` when it has exited. If
/// the spawn fails, go straight to `finish`.
pub struct SupervisedProcess {
    pub output: Arc<OutputWriter>,
    /// The pipe that wakes the worker on Windows. Elsewhere JavaScript has a pipe of its own for
    /// that.
    pub wakeup_pipe: Option<WakeupPipe>,
    /// The process, once it has been spawned.
    pub child: Option<Arc<Child>>,
    deadline_monitor: Arc<DeadlineMonitor>,
    worker: WorkerId,
    /// The worker's ends of its lifeline, stdout and stderr, until it has been spawned.
    child_ends: [Option<ChildEnd>; 3],
    child_sender: Option<oneshot::Sender<Arc<Child>>>,
    drain_senders: Vec<oneshot::Sender<DrainRequest>>,
    /// Dropping this sender ends `report_exit` if the worker has never opened its lifeline.
    _until_finished: oneshot::Sender<()>,
}

impl SupervisedProcess {
    pub(super) fn new(
        runtime: &RuntimeThread,
        state: Arc<SharedState>,
        deadline_monitor: Arc<DeadlineMonitor>,
        worker: WorkerId,
        piped: [bool; 2],
    ) -> io::Result<Self> {
        let (child_sender, child) = oneshot::channel();
        let (_until_finished, finished) = oneshot::channel();
        let (lifeline, child_end) = runtime.enter(pipe::create)?;
        runtime.spawn(report_exit(worker, lifeline, child, finished, state.clone()));

        let mut child_ends = [Some(child_end), None, None];
        let mut drain_senders = Vec::new();
        let output = Arc::new(OutputWriter::new(state));
        for stream in (0..2).filter(|&stream| piped[stream]) {
            let (parent_end, child_end) = runtime.enter(pipe::create)?;
            let (drain_sender, drain_request) = oneshot::channel();
            runtime.spawn(read_output(parent_end, stream, output.clone(), drain_request));
            child_ends[stream + 1] = Some(child_end);
            drain_senders.push(drain_sender);
        }
        Ok(SupervisedProcess {
            output,
            wakeup_pipe: WakeupPipe::create()?,
            deadline_monitor,
            worker,
            child_ends,
            child: None,
            child_sender: Some(child_sender),
            drain_senders,
            _until_finished,
        })
    }

    /// Returns the addresses of the lifeline, stdout and stderr. A stream that is not piped has
    /// none.
    pub fn addresses(&self) -> impl Iterator<Item = Option<String>> {
        self.child_ends.iter().map(|end| end.as_ref().map(ChildEnd::address))
    }

    pub fn spawned(&mut self, pid: u32) {
        // The parent's copies of the child's ends would keep the pipes open after the child's
        // death.
        self.child_ends = Default::default();
        let child = self.child.insert(Arc::new(Child::open(pid)));
        self.deadline_monitor.set_child(self.worker, Some(child.clone()));
        if let Some(sender) = self.child_sender.take() {
            let _ = sender.send(child.clone());
        }
    }

    /// Waits until all that the exited worker printed has been read, and returns the end of its
    /// stderr.
    pub fn finish(self) -> String {
        self.deadline_monitor.set_child(self.worker, None);
        self.output.disable_backpressure();
        let mut answers = Vec::new();
        for sender in self.drain_senders {
            let (request, answer) = oneshot::channel();
            let _ = sender.send(request);
            answers.push(answer);
        }
        for answer in answers {
            // An error means that the task has ended, and so has nothing more to read.
            let _ = answer.blocking_recv();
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
    finished: oneshot::Receiver<()>,
    state: Arc<SharedState>,
) {
    let Ok(child) = child.await else { return };
    let mut lifeline = tokio::select! {
        biased;
        lifeline = pipe::connected(lifeline) => lifeline,
        _ = finished => return,
    };
    while lifeline.read(&mut [0]).await.is_ok_and(|count| count > 0) {}
    // A dying process closes its files a moment before its exit status can be read. JavaScript
    // reads the status when it gets the event, so wait up to 255 ms for the status before sending
    // the event. The process is not reaped here, which would take the status away.
    for delay in (0..8).map(|attempt| Duration::from_millis(1 << attempt)) {
        if child.exit_status().is_some() {
            break;
        }
        sleep(delay).await;
    }
    state.send_event(Event::Exited(worker));
}

/// Reads the worker's stdout or stderr until every writer has closed it. A child of the worker may
/// have inherited the pipe, so that can be long after the worker's own exit.
async fn read_output(
    parent_end: ParentEnd,
    stream: usize,
    output: Arc<OutputWriter>,
    mut drain_request: oneshot::Receiver<DrainRequest>,
) {
    let mut buffer = Vec::with_capacity(READ_BYTES);
    let forward = |buffer: &mut Vec<u8>| {
        if output.write(stream, buffer) {
            output.state.wake_event_loop();
        }
        buffer.clear();
    };
    // On Windows, a failed spawn may leave the child's end unopened. The drain request then ends
    // the wait.
    let mut parent_end = tokio::select! {
        biased;
        parent_end = pipe::connected(parent_end) => parent_end,
        _ = &mut drain_request => return,
    };
    loop {
        while !output.has_room(stream) {
            sleep(OutputWriter::RETRY_DELAY).await;
        }
        tokio::select! {
            biased;
            request = &mut drain_request, if !drain_request.is_terminated() => {
                for _ in 0..MAX_FINAL_READS {
                    if !pipe::read_available(&mut parent_end, &mut buffer).await {
                        break;
                    }
                    forward(&mut buffer);
                }
                if let Ok(answer) = request {
                    let _ = answer.send(());
                }
            }
            read = parent_end.read_buf(&mut buffer) => match read {
                Ok(1..) => forward(&mut buffer),
                _ => return,
            },
        }
    }
}
