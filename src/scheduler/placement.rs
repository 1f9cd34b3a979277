//! Moves calls from the wait queues to the offer queues and back, and reads the workers' claims.
//! `Scheduler::poll_action` drives this code through `advance_one_call`.
//!
//! `mod.rs` defines rank, assigning, offering ahead, affinity and delivered calls.

use super::keys::Binding;
use super::queue::{Entry, Rank};
use super::state::{Deadline, Payload, Scheduler, SlotState};
use super::{Action, CallId, OfferQueueId, OfferQueues, Rejection, WorkerId};

impl Scheduler {
    /// Moves one waiting call forward, or queues the action that the call needs first. Returns
    /// false if no call can move.
    pub(super) fn advance_one_call(&mut self, offer_queues: &mut impl OfferQueues) -> bool {
        self.route_by_affinity()
            || self.assign_to_least_loaded(offer_queues)
            || if self.is_concurrent() {
                self.assign_inner_call(offer_queues)
            } else {
                self.offer_ahead(offer_queues)
            }
    }

    /// Reads every claim that workers have made so far.
    pub fn handle_claims(&mut self, offer_queues: &mut impl OfferQueues) {
        for queue_id in 0..self.offers.len() {
            self.read_claims(offer_queues, queue_id);
        }
    }

    /// Returns whether the dispatcher must call `handle_claims` again soon, even if no frame
    /// arrives.
    ///
    /// That is so when a worker looks idle and calls are waiting, because none can be assigned
    /// until the shared offer queue is seen to be empty. A claim sends no frame, so only polling
    /// can show that.
    pub fn awaits_claims(&self) -> bool {
        !self.offers[self.shared_queue_id()].entries.is_empty()
            && !self.waiting.is_empty()
            && (0..self.slots.len())
                .any(|worker| self.slots[worker].state == SlotState::Active && self.is_idle(worker))
    }

    /// A key can become bound to a worker while a call with that key is in the shared wait queue.
    /// If such a call is first in that queue, this moves it to the worker's own wait queue.
    fn route_by_affinity(&mut self) -> bool {
        let Some(entry) = self.waiting.head(None) else { return false };
        let Some(affinity) = self.affinity(&self.calls[entry.call as usize]) else { return false };
        self.waiting.queue_mut(None).pop();
        self.waiting.queue_mut(Some(affinity)).push(entry);
        true
    }

    /// Assigns one waiting call to the least loaded slot that can take one, or rejects one for a
    /// slot in back-off. A call that is not encoded yet is not assigned: its encoding is asked for
    /// instead. Returns false if there is no such slot.
    ///
    /// A farm that starts workers on demand prefers an idle worker to a vacant slot, so that it
    /// spawns one only when the others are busy.
    fn assign_to_least_loaded(&mut self, offer_queues: &mut impl OfferQueues) -> bool {
        let is_elastic = self.config.min_workers < self.config.workers;
        // While the shared offer queue has offers, no worker is known to be idle, because each may
        // have claimed one of them.
        let shared_is_empty = self.offers[self.shared_queue_id()].entries.is_empty();
        let mut best: Option<((usize, bool), _, _, _)> = None;
        for worker in self.workers_from(self.search_start) {
            if let SlotState::BackOff(_) = self.slots[worker].state {
                if self.reject_next(worker) {
                    return true;
                }
            } else if shared_is_empty
                && self.has_room(worker)
                && let Some((entry, affinity)) = self.waiting.next_for(worker)
                && (self.load(worker) == 0 || !self.runs_alone(entry.call))
            {
                let needs_spawn = is_elastic && self.slots[worker].state == SlotState::Vacant;
                let cost = (self.load(worker), needs_spawn);
                if best.is_none_or(|(least, ..)| cost < least) {
                    best = Some((cost, worker, entry.call, affinity));
                }
                if cost == (0, false) {
                    break;
                }
            }
        }
        let Some((_, worker, call, affinity)) = best else { return false };
        if self.ensure_encoded(call) {
            self.waiting.queue_mut(affinity).pop();
            self.assign(offer_queues, worker, call);
        }
        true
    }

    /// Offers a call on a worker's own offer queue, and binds the call's key to that worker.
    pub(super) fn assign(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        id: CallId,
    ) {
        if self.load(worker) == 0 {
            self.slots[worker].is_exclusive = self.runs_alone(id);
        }
        self.set_inner_call_waiting(id, false);
        let call = &mut self.calls[id as usize];
        (call.worker, call.deadline) = (worker as u32, Deadline::None);
        // A `max_offers` of 0 means that the user's own task queue orders the calls. That queue is
        // told the worker of each key and cannot be corrected later, so the binding must be final.
        call.key_was_unbound = self.config.max_offers > 0 && self.keys.worker(call.key).is_none();
        self.keys.update_if_unbound(call.key, Binding::Bound(worker as u32));
        let slot = &mut self.slots[worker];
        if slot.state == SlotState::Vacant {
            slot.state = SlotState::Active;
            self.actions.push_back(Action::Spawn(worker));
        }
        if call.payload == Payload::Delivered {
            self.actions.push_back(Action::Deliver(id));
        }
        // With `Rank::FIRST`, no later call can make `recall_after` take this offer back.
        self.publish(offer_queues, worker, Entry { rank: Rank::FIRST, call: id });
    }

    /// Rejects one waiting call that only slots in back-off could run. Returns false if there is
    /// none.
    fn reject_next(&mut self, worker: WorkerId) -> bool {
        let SlotState::BackOff(failure) = &self.slots[worker].state else { return false };
        let all_in_backoff =
            self.slots.iter().all(|slot| matches!(slot.state, SlotState::BackOff(_)));
        let call = if all_in_backoff {
            self.waiting.pop_for(worker)
        } else {
            self.waiting.queue_mut(Some(worker)).pop().map(|entry| entry.call)
        };
        let Some(call) = call else { return false };
        self.actions.push_back(Action::Reject(Rejection {
            call,
            worker,
            failure: failure.clone(),
        }));
        self.set_inner_call_waiting(call, false);
        true
    }

    /// Offers one call ahead, if it ranks before every other waiting call that the workers who
    /// would see the offer may run. Returns false if there is no such call, or no room for it.
    fn offer_ahead(&mut self, offer_queues: &mut impl OfferQueues) -> bool {
        let shared = self.waiting.head(None);
        let mut shared_is_next = true;
        for worker in 0..self.slots.len() {
            let Some(own) = self.waiting.head(Some(worker)) else { continue };
            if self.slots[worker].state == SlotState::Active
                && shared.is_none_or(|shared| own < shared)
            {
                shared_is_next = false;
                if self.offer(offer_queues, Some(worker), own) {
                    return true;
                }
            }
        }
        shared_is_next
            && !self.has_outdated_worker()
            && shared.is_some_and(|entry| self.offer(offer_queues, None, entry))
    }

    /// Offers `entry`, the first call of the wait queue for `affinity`, or asks for it to be
    /// encoded. Returns false if the call cannot be offered ahead now.
    fn offer(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        affinity: Option<WorkerId>,
        entry: Entry,
    ) -> bool {
        let queue_id = affinity.unwrap_or(self.shared_queue_id());
        let (pending, call) = (&self.offers[queue_id], self.calls[entry.call as usize]);
        let is_full = pending.entries.len() >= self.config.max_offers
            || pending.bytes >= self.config.max_offer_bytes;
        // A new key is bound to whichever worker claims its first call. Until that has happened, a
        // second call with the key must not be offered, or another worker could claim it.
        let key_is_on_offer = self.keys.binding(call.key) == Binding::Offered;
        if is_full || key_is_on_offer || call.payload == Payload::Delivered {
            return false;
        }
        if self.ensure_encoded(entry.call) {
            self.waiting.queue_mut(affinity).pop();
            self.keys.update_if_unbound(call.key, Binding::Offered);
            self.publish(offer_queues, queue_id, entry);
        }
        true
    }

    /// Returns true if the call needs no encoding. Otherwise queues `Action::Encode` for it.
    pub(super) fn ensure_encoded(&mut self, id: CallId) -> bool {
        let encoded = self.calls[id as usize].payload != Payload::Unencoded;
        if !encoded {
            self.actions.push_back(Action::Encode(id));
        }
        encoded
    }

    /// Appends an offer to an offer queue, and to the scheduler's copy of that queue.
    pub(super) fn publish(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        queue_id: OfferQueueId,
        entry: Entry,
    ) {
        self.offers[queue_id].entries.push_back(entry);
        self.offers[queue_id].bytes += self.calls[entry.call as usize].bytes();
        self.offered_rank_bound = self.offered_rank_bound.max(entry.rank);
        offer_queues.offer(queue_id, entry.call);
    }

    /// Moves the claimed calls of one offer queue to their workers' `running`, and binds their
    /// keys.
    pub(super) fn read_claims(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        queue_id: OfferQueueId,
    ) {
        while let Some(&entry) = self.offers[queue_id].entries.front() {
            let Some(worker) = offer_queues.take_claim(queue_id) else { break };
            let call = &self.calls[entry.call as usize];
            self.offers[queue_id].entries.pop_front();
            self.offers[queue_id].bytes -= call.bytes();
            self.keys.update_if_unbound(call.key, Binding::Bound(worker as u32));
            let slot = &mut self.slots[worker];
            slot.running.insert(entry.call);
            (slot.last_claimed, slot.idle_since_us, slot.unresponsive_checks) =
                (Some(entry.call), None, 0);
        }
    }

    /// Returns every unclaimed offer that ranks after `rank` to its wait queue. The last in rank is
    /// recalled first, so that a worker that claims meanwhile never finds a less urgent offer still
    /// open and a more urgent one gone.
    ///
    /// With `Rank::FIRST`, this recalls every call that was offered ahead, and no assigned call.
    pub(super) fn recall_after(&mut self, offer_queues: &mut impl OfferQueues, rank: Rank) {
        while self.offered_rank_bound > rank {
            let newest = |queue_id: OfferQueueId| {
                Some((self.offers[queue_id].entries.back()?.rank, queue_id))
            };
            let worst = (0..self.offers.len()).filter_map(newest).max();
            self.offered_rank_bound = worst.map_or(Rank::FIRST, |(rank, _)| rank);
            if let Some((_, queue_id)) = worst.filter(|_| self.offered_rank_bound > rank) {
                match self.recall(offer_queues, queue_id) {
                    Some(id) => self.requeue(id),
                    None => self.read_claims(offer_queues, queue_id),
                }
            }
        }
    }

    /// Takes back the newest offer of an offer queue, and returns its call. Returns `None` if the
    /// queue is empty or that offer has been claimed.
    pub(super) fn recall(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        queue_id: OfferQueueId,
    ) -> Option<CallId> {
        let id =
            self.offers[queue_id].entries.back().filter(|_| offer_queues.recall(queue_id))?.call;
        let call = &self.calls[id as usize];
        self.offers[queue_id].entries.pop_back();
        self.offers[queue_id].bytes -= call.bytes();
        self.keys.update_if_unbound(call.key, Binding::Free);
        Some(id)
    }

    /// Puts a call back in its wait queue, at its rank.
    pub(super) fn requeue(&mut self, id: CallId) {
        let call = self.calls[id as usize];
        self.waiting.push(id, call.rank, self.affinity(&call));
        self.set_inner_call_waiting(id, true);
    }
}
