//! Cancelling calls, counting them, and retiring idle workers.

use super::queue::{Entry, Rank};
use super::state::{Payload, Repeat, Scheduler, SlotState};
use super::{CallId, OfferQueues, WorkerId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WorkerState {
    Stopped,
    Idle,
    /// It has the call, but has not finished loading its module.
    Starting(CallId),
    Busy(CallId),
    Stopping,
}

impl Scheduler {
    /// Forgets a call that no worker has. Otherwise returns its worker, and it stays unsettled.
    pub fn handle_cancel(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        id: CallId,
    ) -> Option<WorkerId> {
        let call = self.calls[id as usize];
        let worker = call.worker as WorkerId;
        let is_assigned = |scheduler: &Self| {
            scheduler.offers[worker].entries.front().is_some_and(|entry| entry.call == id)
        };
        // A call that was handed out lies in front of all offers on its lane.
        self.recall_after(
            offer_queues,
            if is_assigned(self) { Rank::FIRST } else { call.rank.before() },
        );
        // What was delivered beside the call must still be read.
        if is_assigned(self)
            && call.payload != Payload::Delivered
            && self.recall(offer_queues, worker).is_some()
        {
            return None;
        }
        if self.unqueue(id) {
            return None;
        }
        self.calls[id as usize].repeat = Repeat::NotAfterDelivery;
        self.handle_claims(offer_queues);
        Some(self.slots.iter().position(|slot| slot.running.contains(&id)).unwrap_or(worker))
    }

    /// False if the call is in no queue.
    pub(super) fn unqueue(&mut self, id: CallId) -> bool {
        let call = self.calls[id as usize];
        let entry = Entry { rank: call.rank, call: id };
        [self.affinity(&call), None]
            .into_iter()
            .any(|affinity| self.waiting.queue_mut(affinity).remove(entry))
    }

    /// The call that a worker is running or has been handed, as far as claims have been read.
    pub fn current_call(&self, worker: WorkerId) -> Option<CallId> {
        let slot = &self.slots[worker];
        let last_claimed = slot.last_claimed.filter(|id| slot.running.contains(id));
        let assigned = || self.offers[worker].entries.front().map(|entry| entry.call);
        last_claimed.or_else(|| slot.running.iter().next().copied()).or_else(assigned)
    }

    pub fn worker_state(&self, worker: WorkerId) -> WorkerState {
        let slot = &self.slots[worker];
        match (&slot.state, self.current_call(worker)) {
            (SlotState::Vacant | SlotState::BackOff(_), _) => WorkerState::Stopped,
            (SlotState::Leaving, None) => WorkerState::Stopping,
            (_, None) => WorkerState::Idle,
            (_, Some(call)) if slot.ready => WorkerState::Busy(call),
            (_, Some(call)) => WorkerState::Starting(call),
        }
    }

    /// Whether a new call with this key would have to wait, and make more than `limit` that do.
    pub fn is_full(&self, unsettled: usize, limit: usize, key: Option<&str>) -> bool {
        let workers = 0..self.slots.len();
        let running = workers.clone().filter(|&worker| self.current_call(worker).is_some()).count();
        let affinity = key.and_then(|key| self.worker_of_key(key));
        let mut candidates =
            workers.filter(|&worker| affinity.is_none_or(|affinity| affinity == worker));
        let would_wait = !self.offers[self.shared_queue_id()].entries.is_empty()
            || !candidates.any(|worker| self.is_idle(worker));
        would_wait && unsettled.saturating_sub(running) >= limit
    }

    /// Returns the workers that have had a call and have none now. They must leave.
    pub fn retire_used_workers(&mut self) -> Vec<WorkerId> {
        let is_used_and_idle = |&worker: &WorkerId| {
            self.slots[worker].state == SlotState::Active
                && self.slots[worker].ready
                && self.current_call(worker).is_none()
        };
        let shared_is_empty = self.offers[self.shared_queue_id()].entries.is_empty();
        let retired = Vec::from_iter(
            (0..self.slots.len()).filter(|worker| shared_is_empty && is_used_and_idle(worker)),
        );
        retired.iter().for_each(|&worker| self.retire(worker));
        retired
    }

    fn retire(&mut self, worker: WorkerId) {
        self.slots[worker].state = SlotState::Leaving;
        self.slots[worker].retired = true;
    }

    /// To be called several times in each `timeout`. Returns the workers that were seen idle for
    /// that long and must now leave, and whether any could do so later.
    pub fn handle_idle_check(&mut self, now_us: u64, timeout_us: u64) -> (Vec<WorkerId>, bool) {
        let mut surplus = self
            .slots
            .iter()
            .filter(|slot| slot.state == SlotState::Active)
            .count()
            .saturating_sub(self.config.min_workers);
        let shared_is_empty = self.offers[self.shared_queue_id()].entries.is_empty();
        let mut retired = Vec::new();
        for worker in (0..self.slots.len()).rev() {
            let idle = shared_is_empty && self.is_idle(worker);
            let slot = &mut self.slots[worker];
            if !idle || slot.state != SlotState::Active {
                slot.idle_since_us = None;
            } else if now_us - *slot.idle_since_us.get_or_insert(now_us) >= timeout_us
                && surplus > 0
            {
                surplus -= 1;
                self.retire(worker);
                retired.push(worker);
            }
        }
        (retired, surplus > 0)
    }
}
