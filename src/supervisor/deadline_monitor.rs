//! Enforces the timeouts of calls. A process whose call is overdue is killed on time, however busy
//! the parent's JavaScript is. All times are in microseconds.
//!
//! A worker can ask for a grace period, which is time after the deadline in which to clean up. It
//! is then killed only when that period ends.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::child::Child;
use super::{Event, SharedState};
use crate::channel::Deadlines;
use crate::os;
use crate::scheduler::WorkerId;

pub struct DeadlineMonitor {
    deadlines: Deadlines,
    /// The process in each slot, until it is killed or seen to have exited. A worker thread has
    /// none.
    children: Mutex<Vec<Option<Arc<Child>>>>,
    /// The shortest timeout of any call that may be running, or `None` if no call has one.
    shortest_timeout: Mutex<Option<u64>>,
    timeout_changed: Notify,
}

impl DeadlineMonitor {
    pub fn new(deadlines: Deadlines, workers: usize) -> Self {
        DeadlineMonitor {
            deadlines,
            children: Mutex::new(vec![None; workers]),
            shortest_timeout: Mutex::default(),
            timeout_changed: Notify::new(),
        }
    }

    pub fn set_child(&self, worker: WorkerId, child: Option<Arc<Child>>) {
        self.children.lock()[worker] = child;
    }

    pub fn set_shortest_timeout(&self, timeout: Option<u64>) {
        *self.shortest_timeout.lock() = timeout;
        self.timeout_changed.notify_one();
    }

    pub fn is_overdue(&self, worker: WorkerId) -> bool {
        self.deadlines.is_overdue(worker)
    }

    pub fn is_in_grace_period(&self, worker: WorkerId) -> bool {
        self.deadlines.grace_until(worker) > os::now_us()
    }

    /// Checks the deadlines for as long as the supervisor's thread runs.
    pub async fn run(self: Arc<Self>, state: Arc<SharedState>) {
        loop {
            let shortest_timeout = *self.shortest_timeout.lock();
            let changed = self.timeout_changed.notified();
            match shortest_timeout {
                Some(timeout) => {
                    let delay = Duration::from_micros(self.check(timeout, &state));
                    let _ = tokio::time::timeout(delay, changed).await;
                }
                None => changed.await,
            }
        }
    }

    /// Reports the workers whose calls are overdue, and kills those that are processes and have no
    /// grace period left. Returns the time until the next check.
    ///
    /// That time is at most `shortest_timeout`. A call that starts between two checks can therefore
    /// not be due before the second, and workers need not wake this thread when they start a call.
    fn check(&self, shortest_timeout: u64, state: &SharedState) -> u64 {
        let now = os::now_us();
        let mut next_due = self.deadlines.mark_passed(now);
        // The lock is held across the loop, so that a replacement cannot be stored between finding
        // its predecessor overdue and the kill.
        let mut children = self.children.lock();
        for worker in self.deadlines.overdue() {
            let grace_until = self.deadlines.grace_until(worker);
            if grace_until > now {
                next_due = Some(next_due.map_or(grace_until, |due| due.min(grace_until)));
            } else if let Some(child) = children[worker].take() {
                child.kill();
            }
            state.send_event(Event::Overdue(worker));
            state.wake_event_loop();
        }
        // A deadline has passed only once the clock is beyond it, so wait one microsecond more.
        next_due.map_or(shortest_timeout, |due| shortest_timeout.min(due.saturating_sub(now) + 1))
    }
}
