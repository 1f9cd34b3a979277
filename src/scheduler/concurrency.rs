//! The scheduler's methods for a farm whose workers run several calls at once.
//!
//! In such a farm no call is offered ahead. Each is assigned to the least loaded worker that has
//! room for it, and a worker claims whatever is on its own offer queue. `mod.rs` defines assigning
//! and offering ahead.
//!
//! An inner call is one that the parent makes while it answers a worker, which then needs it.

use super::queue::{Entry, Rank};
use super::state::{Call, Deadline, Scheduler, SlotState};
use super::{CallId, OfferQueues, WorkerId};

/// The most unclaimed calls that one worker is assigned, which must fit in its offer queue.
pub const MAX_ASSIGNED: usize = 1024;

/// The result of [`Scheduler::handle_overdue`].
#[derive(Debug, Default, PartialEq, Eq)]
pub struct OverdueCalls {
    /// The running calls whose deadlines have passed since the last such report.
    pub calls: Vec<CallId>,
    /// The earliest deadline of the worker's running calls that are not overdue yet.
    pub next_due_us: Option<u64>,
}

impl Scheduler {
    pub fn is_concurrent(&self) -> bool {
        self.config.concurrency > 1
    }

    /// Returns how many calls the worker is running, or has on its own offer queue.
    pub(super) fn load(&self, worker: WorkerId) -> usize {
        self.slots[worker].running.len() + self.offers[worker].entries.len()
    }

    /// Returns whether the slot can be assigned another call. With a concurrency of 1, that is so
    /// only if it is idle.
    pub(super) fn has_room(&self, worker: WorkerId) -> bool {
        let (slot, load) = (&self.slots[worker], self.load(worker));
        (load == 0 || load < self.config.concurrency && !slot.is_exclusive)
            && self.offers[worker].entries.len() < MAX_ASSIGNED
            && slot.state != SlotState::Leaving
            && !self.is_stalled(worker)
    }

    /// Returns whether a call that was made now could be assigned to the worker. If a worker has
    /// room and a call still waits for it, that call must run alone, and no other may go ahead.
    pub fn accepts_new_call(&self, worker: WorkerId) -> bool {
        self.has_room(worker) && self.waiting.head(Some(worker)).is_none()
    }

    /// Returns whether the call must have its worker to itself. A crash counts against every call
    /// that the worker was running. So the last retry runs alone, and a call runs out of retries
    /// only if it crashes a worker by itself.
    pub(super) fn runs_alone(&self, id: CallId) -> bool {
        let call = &self.calls[id as usize];
        call.crashes > 0 && call.crashes >= call.max_retries
    }

    /// Keeps `Slot::inner_calls` in step with the wait queues. Other calls are ignored.
    pub(super) fn set_inner_call_waiting(&mut self, id: CallId, is_waiting: bool) {
        let call = &self.calls[id as usize];
        let Some(worker) = call.needed_by else { return };
        let (entry, inner_calls) =
            (Entry { rank: call.rank, call: id }, &mut self.slots[worker as usize].inner_calls);
        if is_waiting {
            inner_calls.insert(entry);
        } else {
            inner_calls.remove(&entry);
        }
    }

    /// Assigns one inner call to the worker that needs it, if that worker is below the limit and is
    /// only closed to new calls until its own have ended. Those may be waiting for the inner call.
    /// Returns false if there is no such call.
    pub(super) fn assign_inner_call(&mut self, offer_queues: &mut impl OfferQueues) -> bool {
        let next_of = |worker: WorkerId| {
            let slot = &self.slots[worker];
            let can_serve = !slot.running.is_empty()
                && self.load(worker) < self.config.concurrency
                && self.offers[worker].entries.len() < MAX_ASSIGNED
                && !self.is_stalled(worker);
            let may_run = |entry: &&Entry| {
                let affinity = self.affinity(&self.calls[entry.call as usize]);
                affinity.is_none_or(|it| it == worker) && !self.runs_alone(entry.call)
            };
            can_serve
                .then(|| slot.inner_calls.iter().find(may_run))
                .flatten()
                .map(|&it| (worker, it))
        };
        let Some((worker, entry)) = (0..self.slots.len()).find_map(next_of).filter(|_| !self.ended)
        else {
            return false;
        };
        if self.ensure_encoded(entry.call) {
            let was_waiting = self.unqueue(entry.call);
            assert!(was_waiting, "`inner_calls` lists only waiting calls");
            self.assign(offer_queues, worker, entry.call);
        }
        true
    }

    /// Returns the calls that the worker is running, oldest first, going by the claims that have
    /// been read.
    pub fn running_calls(&self, worker: WorkerId) -> Vec<CallId> {
        let mut calls = Vec::from_iter(self.slots[worker].running.iter().copied());
        calls.sort_unstable_by_key(|&id| self.calls[id as usize].rank);
        calls
    }

    /// Returns the calls that the worker is running or has been assigned.
    pub fn current_calls(&self, worker: WorkerId) -> Vec<CallId> {
        if !self.is_concurrent() {
            return Vec::from_iter(self.current_call(worker));
        }
        let mut calls = self.running_calls(worker);
        calls.extend(self.offers[worker].entries.iter().map(|entry| entry.call));
        calls
    }

    /// Records when a running call is due. The segment holds only each worker's earliest deadline.
    pub fn handle_deadline(&mut self, id: CallId, due_us: u64) {
        if let Some(call) = self.calls.get_mut(id as usize) {
            call.deadline = Deadline::Due(due_us);
        }
    }

    /// Records that the worker will be replaced, because one of its calls has timed out or has
    /// ignored an abort. The worker gets no more calls. Those that it cannot finish in its grace
    /// period will run again, and that will not count as a crash.
    pub fn handle_overdue(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        now_us: u64,
    ) -> OverdueCalls {
        self.slots[worker].has_overdue_call = true;
        self.handle_leaving(offer_queues, worker);
        self.handle_claims(offer_queues);
        let mut report = OverdueCalls::default();
        for id in self.running_calls(worker) {
            let call = &mut self.calls[id as usize];
            let Deadline::Due(due_us) = call.deadline else { continue };
            if due_us < now_us {
                call.deadline = Deadline::Passed;
                report.calls.push(id);
            } else {
                report.next_due_us = Some(report.next_due_us.unwrap_or(due_us).min(due_us));
            }
        }
        report
    }

    /// Takes back those of the worker's assigned calls that `select` accepts and that have not been
    /// claimed, and returns them. The worker's offer queue must have no call that was offered
    /// ahead.
    pub(super) fn recall_assigned(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        select: impl Fn(CallId, &Call) -> bool,
    ) -> Vec<CallId> {
        let entries = &self.offers[worker].entries;
        let first = entries.iter().position(|it| select(it.call, &self.calls[it.call as usize]));
        let count = first.map_or(0, |first| entries.len() - first);
        // Offers can only be recalled newest first, so the others behind them are offered again.
        let recalled = Vec::from_iter((0..count).map_while(|_| self.recall(offer_queues, worker)));
        let (selected, others): (Vec<_>, Vec<_>) =
            recalled.into_iter().rev().partition(|&id| select(id, &self.calls[id as usize]));
        for call in others {
            self.publish(offer_queues, worker, Entry { rank: Rank::FIRST, call });
        }
        selected
    }
}
