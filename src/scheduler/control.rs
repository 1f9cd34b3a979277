//! The scheduler's methods for cancelling calls, reporting on workers, limiting the number of
//! waiting calls (`maxQueue`) and retiring idle workers. To retire a worker is to ask it to exit
//! because it is not needed.
//!
//! `mod.rs` defines assigned and delivered calls. Several methods here treat no worker as idle
//! while the shared offer queue has offers, because any worker may have claimed one of them.

use super::queue::{Entry, Rank};
use super::state::{Payload, Repeat, Scheduler, SlotState};
use super::{CallId, ExitCause, OfferQueues, WorkerId};

/// A slot's state as the farm's statistics report it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WorkerState {
    Stopped,
    Idle,
    /// The worker has a call, but has not finished loading its module and running `setup`.
    Starting,
    Busy,
    Stopping,
}

impl Scheduler {
    /// Forgets a call that no worker has, and returns `None`. If the call has been claimed by a
    /// worker or delivered to one, returns that worker. The call then stays unsettled, and is not
    /// retried.
    pub fn handle_cancel(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        id: CallId,
    ) -> Option<WorkerId> {
        let call = self.calls[id as usize];
        let worker = call.worker as WorkerId;
        let mut assigned =
            self.offers[worker].entries.iter().take_while(|it| it.rank == Rank::FIRST);
        let is_assigned = assigned.any(|entry| entry.call == id);
        // Offers can only be recalled newest first, so those behind the call must go too. An
        // assigned call is in front of all others on its offer queue.
        self.recall_after(offer_queues, if is_assigned { Rank::FIRST } else { call.rank.before() });
        // A delivered call is not recalled, because its worker must still consume what was
        // delivered.
        if is_assigned
            && call.payload != Payload::Delivered
            && !self.recall_assigned(offer_queues, worker, |other, _| other == id).is_empty()
        {
            return None;
        }
        if self.unqueue(id) {
            return None;
        }
        // A worker has the call. This keeps the call from being retried or moved to another worker.
        self.calls[id as usize].repeat = Repeat::NotAfterDelivery;
        self.handle_claims(offer_queues);
        Some(self.slots.iter().position(|slot| slot.running.contains(&id)).unwrap_or(worker))
    }

    /// Removes a call from its wait queue. Returns false if the call is not waiting.
    pub(super) fn unqueue(&mut self, id: CallId) -> bool {
        let call = self.calls[id as usize];
        let entry = Entry { rank: call.rank, call: id };
        self.set_inner_call_waiting(id, false);
        // A call whose key was bound while it waited may still be in the shared wait queue.
        [self.affinity(&call), None]
            .into_iter()
            .any(|affinity| self.waiting.queue_mut(affinity).remove(entry))
    }

    /// Returns a call that the worker is running or has been assigned, going by the claims that
    /// have been read. Of several, it is the one that was claimed last if that still runs.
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
            (_, Some(_)) if slot.ready => WorkerState::Busy,
            (_, Some(_)) => WorkerState::Starting,
        }
    }

    /// Returns whether a new call with `key` would have to wait while at least `limit` of the
    /// `unsettled` calls already do.
    pub fn is_full(&self, unsettled: usize, limit: usize, key: Option<&str>) -> bool {
        let workers = 0..self.slots.len();
        let running: usize =
            workers.clone().map(|worker| self.load(worker).min(self.config.concurrency)).sum();
        let affinity = key.and_then(|key| self.worker_of_key(key));
        let mut candidates =
            workers.filter(|&worker| affinity.is_none_or(|affinity| affinity == worker));
        // A slot in back-off runs no call, and rejects one only if no other slot could run it.
        let is_in_backoff =
            |worker: WorkerId| matches!(self.slots[worker].state, SlotState::BackOff(_));
        let would_wait = !candidates.clone().all(is_in_backoff)
            && (!self.offers[self.shared_queue_id()].entries.is_empty()
                || !candidates.any(|worker| self.has_room(worker) && !is_in_backoff(worker)));
        would_wait && unsettled.saturating_sub(running) >= limit
    }

    /// Retires the workers that have loaded their module and have no call, so that they run
    /// `teardown` before the parent exits. Returns those workers, which the dispatcher must tell to
    /// exit. The workers in `taken` count as used, because an earlier farm has used them.
    pub fn retire_used_workers(&mut self, taken: &[WorkerId]) -> Vec<WorkerId> {
        let is_used_and_idle = |&worker: &WorkerId| {
            self.slots[worker].state == SlotState::Active
                && (self.slots[worker].ready || taken.contains(&worker))
                && self.current_call(worker).is_none()
        };
        let shared_is_empty = self.offers[self.shared_queue_id()].entries.is_empty();
        let retired = Vec::from_iter(
            (0..self.slots.len()).filter(|worker| shared_is_empty && is_used_and_idle(worker)),
        );
        retired.iter().for_each(|&worker| self.retire(worker, ExitCause::Ended));
        retired
    }

    fn retire(&mut self, worker: WorkerId, cause: ExitCause) {
        self.slots[worker].state = SlotState::Leaving;
        self.slots[worker].retired = Some(cause);
    }

    /// Retires workers that have been idle for `timeout_us`, down to `Config::min_workers`. Idle
    /// time counts from the first check that sees it, so call this method several times per
    /// timeout.
    ///
    /// Returns the retired workers, which the dispatcher must tell to exit, and whether a later
    /// check could retire more.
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
                self.retire(worker, ExitCause::Idle);
                retired.push(worker);
            }
        }
        (retired, surplus > 0)
    }
}
