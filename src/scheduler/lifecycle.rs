//! The scheduler's methods for workers that start, leave and die, and for retrying or rejecting
//! their calls.
//!
//! `mod.rs` defines assigning, offering ahead and pinned calls. In `state`, `SlotState` explains
//! back-off, and `Slot` explains retired and evicted workers.

use super::queue::Rank;
use super::state::{Deadline, Repeat, Scheduler, SlotState};
use super::{
    Action, CallFailure, CallId, ExitOutcome, OfferQueues, Rejection, WorkerExit, WorkerId,
};

/// A slot goes into back-off after this many consecutive failed starts.
const MAX_START_ATTEMPTS: u32 = 3;

impl Scheduler {
    /// Records that the worker has loaded its module and run `setup`. From here on, the worker's
    /// death counts as a crash of its running call and not as a failed start.
    pub fn handle_ready(&mut self, worker: WorkerId) {
        let slot = &mut self.slots[worker];
        if !std::mem::replace(&mut slot.ready, true) {
            (slot.failed_starts, slot.unresponsive_checks) = (0, 0);
        }
    }

    /// Records that the worker will claim no more calls. Recalls all calls that were offered ahead,
    /// and the calls that are assigned to this worker and can go to another. Assigned calls
    /// stay if the worker is still starting or the farm has ended.
    pub fn handle_leaving(&mut self, offer_queues: &mut impl OfferQueues, worker: WorkerId) {
        self.slots[worker].state = SlotState::Leaving;
        self.recall_after(offer_queues, Rank::FIRST);
        if !self.ended && self.slots[worker].ready {
            for id in self.recall_assigned(offer_queues, worker, |_, call| call.can_move()) {
                self.requeue(id);
            }
        }
    }

    /// Records that the worker has exited, and retries, requeues or rejects its calls. All of the
    /// worker's results must have been read first.
    pub fn handle_exit(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        exit: &WorkerExit,
    ) -> ExitOutcome {
        self.handle_claims(offer_queues);
        let cause = self.exit_cause(worker, exit);
        // Besides recalling this worker's offers, `handle_leaving` empties the shared offer queue.
        // A vacant slot can be assigned a call only while that queue is empty.
        self.handle_leaving(offer_queues, worker);
        self.handle_claims(offer_queues);
        let mut unstarted = self.recall_assigned(offer_queues, worker, |_, _| true);
        let mut started = self.running_calls(worker);
        let slot = &mut self.slots[worker];
        slot.running.clear();
        slot.inner_calls.clear();
        let has_overdue_call = std::mem::take(&mut slot.has_overdue_call);
        let is_outdated = std::mem::take(&mut slot.is_outdated);
        slot.state = SlotState::Vacant;
        (slot.idle_since_us, slot.unresponsive_checks) = (None, 0);
        let exit = &WorkerExit { stuck: std::mem::take(&mut slot.evicted), ..exit.clone() };
        self.restarts += u64::from(slot.retired.take().is_none() && !self.ended);
        let ready = std::mem::take(&mut slot.ready);
        // A worker claims its first call before it loads its module, so that call has not started
        // to run. A death counts as a failed start only if the worker had a call.
        if !ready {
            unstarted.append(&mut started);
            slot.failed_starts += u32::from(!unstarted.is_empty() && !is_outdated);
        }
        let in_backoff = slot.failed_starts >= MAX_START_ATTEMPTS;
        if in_backoff {
            slot.state = SlotState::BackOff(exit.start_failure());
        }
        let was_in_call = !started.is_empty();
        for id in started {
            if has_overdue_call {
                self.rerun_unless_overdue(id, worker);
            } else {
                self.retry_or_fail(id, worker, exit);
            }
        }
        for id in unstarted {
            // A worker that was killed as stuck while it started has exceeded `setupTimeout`, which
            // fails the call that waited for it.
            let was_stuck_starting = !ready && exit.stuck;
            if !self.ended && !was_stuck_starting && self.calls[id as usize].can_move() {
                self.requeue(id);
            } else if !ready {
                self.reject(id, worker, exit.start_failure());
            } else if self.ended {
                self.reject(id, worker, CallFailure::Ended);
            } else if has_overdue_call {
                self.reject(id, worker, CallFailure::Replaced);
            } else {
                self.reject(id, worker, exit.failure());
            }
        }
        if is_outdated {
            self.replace_outdated(worker);
        }
        ExitOutcome { cause, was_in_call, in_backoff }
    }

    /// Allows a slot in back-off one more start, which happens when a call is assigned to it.
    pub fn handle_backoff_end(&mut self, offer_queues: &mut impl OfferQueues, worker: WorkerId) {
        if let SlotState::BackOff(_) = self.slots[worker].state {
            self.slots[worker].state = SlotState::Vacant;
            // A vacant slot can be assigned a call only while the shared offer queue is empty.
            self.recall_after(offer_queues, Rank::FIRST);
        }
    }

    /// Counts a crash against a call that was running. Either rejects the call, or queues it to run
    /// on the slot's next worker before any call that has not run.
    fn retry_or_fail(&mut self, id: CallId, worker: WorkerId, exit: &WorkerExit) {
        let call = &mut self.calls[id as usize];
        call.crashes = call.crashes.saturating_add(1);
        let retried = exit.allows_retry() && call.repeat == Repeat::Allowed;
        if retried && call.crashes > call.max_retries {
            let failure = exit.retry_failure(call.crashes);
            self.reject(id, worker, failure);
        } else if retried && !self.ended {
            self.retried += 1;
            call.rank = call.rank.retried();
            call.pinned_worker = Some(worker as u32);
            self.requeue(id);
        } else {
            self.reject(id, worker, exit.failure());
        }
    }

    /// Deals with a call whose worker was replaced after `handle_overdue`. Unless the call is
    /// overdue itself, it is not to blame, and runs again on any worker that may run it.
    fn rerun_unless_overdue(&mut self, id: CallId, worker: WorkerId) {
        let call = &mut self.calls[id as usize];
        if call.deadline == Deadline::Passed {
            self.reject(id, worker, CallFailure::Timeout);
        } else if self.ended {
            self.reject(id, worker, CallFailure::Ended);
        } else if call.repeat != Repeat::Allowed {
            self.reject(id, worker, CallFailure::Replaced);
        } else {
            self.retried += 1;
            call.rank = call.rank.retried();
            self.requeue(id);
        }
    }

    fn reject(&mut self, call: CallId, worker: WorkerId, failure: CallFailure) {
        self.actions.push_back(Action::Reject(Rejection { call, worker, failure }));
    }
}
