//! The watch over one worker process: its output, and its death.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::sync::oneshot;
use tokio::time::sleep;

use super::patrol::Patrol;
use super::pipe::{self, Far, Near};
use super::runner::Runner;
use super::{Post, Printer};
use crate::os::{self, Bell};

const READ_BYTES: usize = 64 << 10;
/// More reads than empty any pipe. What a dead worker's own children write may never end.
const LAST_READS: usize = 256;

/// Tells JavaScript's thread that a pipe is empty, by being dropped.
type Emptied = crossbeam_channel::Sender<()>;

pub struct ProcessWatch {
    pub printer: Arc<Printer>,
    /// There on a system where Node cannot ring the worker.
    pub bell: Option<Bell>,
    patrol: Arc<Patrol>,
    worker: usize,
    /// The worker's ends of its lifeline, stdout and stderr, until it has been spawned.
    ends: [Option<Far>; 3],
    spawned: Option<oneshot::Sender<u32>>,
    readers: Vec<oneshot::Sender<Emptied>>,
    /// Dropped to say that a worker which has not opened its lifeline never will.
    _present: oneshot::Sender<()>,
}

impl ProcessWatch {
    pub(super) fn new(
        runner: &Runner,
        post: Arc<Post>,
        patrol: Arc<Patrol>,
        worker: usize,
        piped: [bool; 2],
    ) -> io::Result<Self> {
        let (spawned, pid) = oneshot::channel();
        let (_present, gone) = oneshot::channel();
        let (lifeline, far) = runner.enter(pipe::create)?;
        runner.spawn(report_death(lifeline, pid, gone, post.clone()));
        let (mut ends, mut readers) = ([Some(far), None, None], Vec::new());
        let printer = Arc::new(Printer::new(post));
        for stream in (0..2).filter(|&stream| piped[stream]) {
            let (near, far) = runner.enter(pipe::create)?;
            let (reader, death) = oneshot::channel();
            runner.spawn(gather(near, stream, printer.clone(), death));
            ends[stream + 1] = Some(far);
            readers.push(reader);
        }
        let (bell, spawned) = (Bell::create()?, Some(spawned));
        Ok(ProcessWatch { printer, bell, patrol, worker, ends, spawned, readers, _present })
    }

    /// Of the lifeline, stdout and stderr.
    pub fn addresses(&self) -> impl Iterator<Item = Option<String>> {
        self.ends.iter().map(|end| end.as_ref().map(Far::address))
    }

    pub fn spawned(&mut self, pid: u32) {
        self.ends = Default::default();
        self.patrol.set_pid(self.worker, Some(pid));
        if let Some(spawned) = self.spawned.take() {
            let _ = spawned.send(pid);
        }
    }

    /// The worker is gone. Waits until all that it printed has been read, and returns the end of its
    /// stderr.
    pub fn finish(self) -> String {
        self.patrol.set_pid(self.worker, None);
        self.printer.hurry();
        let (emptied, all_emptied) = crossbeam_channel::bounded(0);
        for reader in self.readers {
            let _ = reader.send(emptied.clone());
        }
        drop(emptied);
        let _ = all_emptied.recv();
        self.printer.finish()
    }
}

/// Holds the parent's end of a lifeline, which the worker never writes to and closes only by dying.
async fn report_death(
    lifeline: Near,
    pid: oneshot::Receiver<u32>,
    gone: oneshot::Receiver<()>,
    post: Arc<Post>,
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
        if os::ending(pid, false).is_some() {
            break;
        }
        sleep(pause).await;
    }
    post.ring_alarm();
}

/// Reads one of a worker's streams, for as long as it or a child of its own may write.
async fn gather(
    near: Near,
    stream: usize,
    printer: Arc<Printer>,
    mut death: oneshot::Receiver<Emptied>,
) {
    let mut buffer = Vec::with_capacity(READ_BYTES);
    let pass_on = |buffer: &mut Vec<u8>| {
        if printer.write(stream, buffer) {
            printer.post.ring_bell();
        }
        buffer.clear();
    };
    // If the spawn fails, nobody ever opens the other end.
    let mut near = tokio::select! {
        biased;
        near = pipe::connected(near) => near,
        _ = &mut death => return,
    };
    loop {
        while !printer.has_room(stream) {
            sleep(Printer::PAUSE).await;
        }
        tokio::select! {
            biased;
            _emptied = &mut death, if !death.is_terminated() => {
                for _ in 0..LAST_READS {
                    if !pipe::read_written(&mut near, &mut buffer).await {
                        break;
                    }
                    pass_on(&mut buffer);
                }
            }
            read = near.read_buf(&mut buffer) => match read {
                Ok(1..) => pass_on(&mut buffer),
                _ => return,
            },
        }
    }
}
