//! In the parent: calls' deadlines. A late worker process is killed on time, however busy the
//! parent's event loop is.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use parking_lot::Mutex;

use crate::channel::{self, Deadlines};

/// Each worker's process id, until it is killed or seen to have exited.
type Pids = Arc<Mutex<Vec<Option<u32>>>>;

pub struct Watchdog {
    deadlines: Deadlines,
    pids: Pids,
    /// Started on first need. It ends when the sender is dropped.
    thread: Option<(Sender<Option<u64>>, JoinHandle<()>)>,
    /// The shortest timeout, in microseconds, of any call that may be running.
    shortest: Option<u64>,
}

/// Deals with late workers, and returns the microseconds until one can be late again. A call that
/// starts unseen meanwhile has at least `shortest` to go, so workers need not say when they start.
fn patrol(deadlines: &Deadlines, pids: &Pids, shortest: u64) -> u64 {
    let now = channel::now();
    let mut next = deadlines.sweep(now);
    // Held while looking, so that a replacement is never killed for its predecessor's deadline.
    let mut pids = pids.lock();
    for worker in deadlines.overdue() {
        match deadlines.spared_until(worker) {
            until if until > now => next = Some(next.map_or(until, |due| due.min(until))),
            _ => pids[worker].take().into_iter().for_each(channel::kill),
        }
    }
    next.map_or(shortest, |due| shortest.min(due.saturating_sub(now) + 1))
}

fn watch(deadlines: &Deadlines, pids: &Pids, commands: &Receiver<Option<u64>>) {
    let mut shortest = None;
    loop {
        let pause = shortest.map(|it| Duration::from_micros(patrol(deadlines, pids, it)));
        match commands.recv_timeout(pause.unwrap_or(Duration::MAX)) {
            Ok(command) => shortest = command,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

impl Watchdog {
    pub fn new(deadlines: Deadlines, workers: usize) -> Self {
        let pids = Arc::new(Mutex::new(vec![None; workers]));
        Watchdog { deadlines, pids, thread: None, shortest: None }
    }

    pub fn set_pid(&self, worker: usize, pid: Option<u32>) {
        self.pids.lock()[worker] = pid;
    }

    /// With `None`, no call has a timeout and the thread sleeps.
    pub fn set_shortest(&mut self, shortest: Option<u64>) {
        self.shortest = shortest;
        if self.thread.is_none() && shortest.is_some() {
            let (sender, commands) = crossbeam_channel::unbounded();
            let (deadlines, pids) = (self.deadlines.clone(), self.pids.clone());
            let builder = thread::Builder::new().name("soft-assert".into());
            // Without the thread, `patrol` still finds late workers when the event loop turns.
            let spawned = builder.spawn(move || watch(&deadlines, &pids, &commands));
            self.thread = spawned.ok().map(|handle| (sender, handle));
        }
        if let Some((sender, _)) = &self.thread {
            let _ = sender.send(shortest);
        }
    }

    /// The same round from the JavaScript thread, which alone can stop a worker thread. Returns the
    /// late workers, and the microseconds until the next round.
    pub fn patrol(&self) -> (Vec<usize>, u64) {
        let pause = patrol(&self.deadlines, &self.pids, self.shortest.unwrap_or(u64::MAX));
        (self.deadlines.overdue().collect(), pause)
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        if let Some((sender, handle)) = self.thread.take() {
            drop(sender);
            let _ = handle.join();
        }
    }
}
