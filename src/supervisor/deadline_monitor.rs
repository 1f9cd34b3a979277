//! Calls' deadlines. A late process is killed on time, however busy JavaScript is.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::SharedState;
use crate::channel::Deadlines;
use crate::os;

pub struct DeadlineMonitor {
    deadlines: Deadlines,
    /// Each worker's process id, until it is killed or seen to have exited.
    pids: Mutex<Vec<Option<u32>>>,
    /// The shortest timeout, in microseconds, of any call that may be running.
    shortest: Mutex<Option<u64>>,
    changed: Notify,
}

impl DeadlineMonitor {
    pub fn new(deadlines: Deadlines, workers: usize) -> Self {
        let pids = Mutex::new(vec![None; workers]);
        DeadlineMonitor { deadlines, pids, shortest: Mutex::default(), changed: Notify::new() }
    }

    pub fn set_pid(&self, worker: usize, pid: Option<u32>) {
        self.pids.lock()[worker] = pid;
    }

    pub fn set_shortest(&self, shortest: Option<u64>) {
        *self.shortest.lock() = shortest;
        self.changed.notify_one();
    }

    pub async fn run(self: Arc<Self>, state: Arc<SharedState>) {
        loop {
            let shortest = *self.shortest.lock();
            match shortest.map(|it| Duration::from_micros(self.round(it, &state))) {
                Some(pause) => drop(tokio::time::timeout(pause, self.changed.notified()).await),
                None => self.changed.notified().await,
            }
        }
    }

    /// Deals with late workers, and returns the microseconds until one can be late again. A call that
    /// starts unseen meanwhile has at least `shortest` to go, so workers need not say when they start.
    fn round(&self, shortest: u64, state: &SharedState) -> u64 {
        let now = os::now();
        let mut next = self.deadlines.sweep(now);
        // Held while looking, so that a replacement is never killed for its predecessor's deadline.
        let mut pids = self.pids.lock();
        for worker in self.deadlines.overdue() {
            match self.deadlines.grace_until(worker) {
                until if until > now => next = Some(next.map_or(until, |due| due.min(until))),
                _ => pids[worker].take().into_iter().for_each(os::kill),
            }
            // The caller must hear, and only JavaScript can stop a thread.
            state.wake_blocked();
            state.wake_event_loop();
        }
        next.map_or(shortest, |due| shortest.min(due.saturating_sub(now) + 1))
    }
}
