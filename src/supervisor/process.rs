//! The watch over one worker process: its output, and its death.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::sync::oneshot;
use tokio::time::sleep;

use super::deadline_monitor::DeadlineMonitor;
use super::pipe::{self, ChildEnd, ParentEnd};
use super::runtime_thread::RuntimeThread;
use super::{OutputWriter, SharedState};
use crate::os::{self, WakeupPipe};

const READ_BYTES: usize = 64 << 10;
/// More reads than empty any pipe. What a dead worker's own children write may never end.
const LAST_READS: usize = 256;

/// Tells JavaScript's thread that a pipe is empty, by being dropped.
type Emptied = crossbeam_channel::Sender<()>;

pub struct SupervisedProcess {
    pub output: Arc<OutputWriter>,
    /// There on a system where Node cannot ring the worker.
    pub wakeup_pipe: Option<WakeupPipe>,
    deadline_monitor: Arc<DeadlineMonitor>,
    worker: usize,
    /// The worker's ends of its lifeline, stdout and stderr, until it has been spawned.
    ends: [Option<ChildEnd>; 3],
    spawned: Option<oneshot::Sender<u32>>,
    readers: Vec<oneshot::Sender<Emptied>>,
    /// Dropped to say that a worker which has not opened its lifeline never will.
    _present: oneshot::Sender<()>,
}

impl SupervisedProcess {
    pub(super) fn new(
        runtime: &RuntimeThread,
        state: Arc<SharedState>,
        deadline_monitor: Arc<DeadlineMonitor>,
        worker: usize,
        piped: [bool; 2],
    ) -> io::Result<Self> {
        let (spawned, pid) = oneshot::channel();
        let (_present, gone) = oneshot::channel();
        let (lifeline, child_end) = runtime.enter(pipe::create)?;
        runtime.spawn(report_death(lifeline, pid, gone, state.clone()));
        let (mut ends, mut readers) = ([Some(child_end), None, None], Vec::new());
        let output = Arc::new(OutputWriter::new(state));
        for stream in (0..2).filter(|&stream| piped[stream]) {
            let (parent_end, child_end) = runtime.enter(pipe::create)?;
            let (reader, death) = oneshot::channel();
            runtime.spawn(gather(parent_end, stream, output.clone(), death));
            ends[stream + 1] = Some(child_end);
            readers.push(reader);
        }
        let (wakeup_pipe, spawned) = (WakeupPipe::create()?, Some(spawned));
        Ok(SupervisedProcess {
            output,
            wakeup_pipe,
            deadline_monitor,
            worker,
            ends,
            spawned,
            readers,
            _present,
        })
    }

    /// Of the lifeline, stdout and stderr.
    pub fn addresses(&self) -> impl Iterator<Item = Option<String>> {
        self.ends.iter().map(|end| end.as_ref().map(ChildEnd::address))
    }

    pub fn spawned(&mut self, pid: u32) {
        self.ends = Default::default();
        self.deadline_monitor.set_pid(self.worker, Some(pid));
        if let Some(spawned) = self.spawned.take() {
            let _ = spawned.send(pid);
        }
    }

    /// The worker is gone. Waits until all that it printed has been read, and returns the end of its
    /// stderr.
    pub fn finish(self) -> String {
        self.deadline_monitor.set_pid(self.worker, None);
        self.output.disable_backpressure();
        let (emptied, all_emptied) = crossbeam_channel::bounded(0);
        for reader in self.readers {
            let _ = reader.send(emptied.clone());
        }
        drop(emptied);
        let _ = all_emptied.recv();
        self.output.finish()
    }
}

/// Holds the parent's end of a lifeline, which the worker never writes to and closes only by dying.
async fn report_death(
    lifeline: ParentEnd,
    pid: oneshot::Receiver<u32>,
    gone: oneshot::Receiver<()>,
    state: Arc<SharedState>,
) {
    let Ok(pid) = pid.await else { return };
    let mut lifeline = tokio::select! {
        biased;
        lifeline = pipe::connected(lifeline) => lifeline,
        _ = gone => return,
    };
    while lifeline.read(&mut [0]).await.is_ok_and(|count| count > 0) {}
    // A process closes its files a moment before it can be waited for.
    for pause in (0..8).map(|round| Duration::from_millis(1 << round)) {
        if os::exit_status(pid, false).is_some() {
            break;
        }
        sleep(pause).await;
    }
    state.wake_blocked();
}

/// Reads one of a worker's streams, for as long as it or a child of its own may write.
async fn gather(
    parent_end: ParentEnd,
    stream: usize,
    output: Arc<OutputWriter>,
    mut death: oneshot::Receiver<Emptied>,
) {
    let mut buffer = Vec::with_capacity(READ_BYTES);
    let pass_on = |buffer: &mut Vec<u8>| {
        if output.write(stream, buffer) {
            output.state.wake_event_loop();
        }
        buffer.clear();
    };
    // If the spawn fails, nobody ever opens the other end.
    let mut parent_end = tokio::select! {
        biased;
        parent_end = pipe::connected(parent_end) => parent_end,
        _ = &mut death => return,
    };
    loop {
        while !output.has_room(stream) {
            sleep(OutputWriter::PAUSE).await;
        }
        tokio::select! {
            biased;
            _emptied = &mut death, if !death.is_terminated() => {
                for _ in 0..LAST_READS {
                    if !pipe::read_written(&mut parent_end, &mut buffer).await {
                        break;
                    }
                    pass_on(&mut buffer);
                }
            }
            read = parent_end.read_buf(&mut buffer) => match read {
                Ok(1..) => pass_on(&mut buffer),
                _ => return,
            },
        }
    }
}
