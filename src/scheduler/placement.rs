//! Moves calls between the queues, the board's lanes and the workers.

use super::keys::Binding;
use super::queue::{Entry, Rank};
use super::state::{Life, Payload, Scheduler};
use super::{Action, CallId, OfferQueueId, OfferQueues, Rejection, WorkerId};

impl Scheduler {
    /// Takes one step with one queued call. False if none can move.
    pub(super) fn place_one(&mut self, board: &mut impl OfferQueues) -> bool {
        self.route_to_owner() || self.hand_out(board) || self.offer_ahead(board)
    }

    /// Learns of every claim made so far.
    pub fn handle_claims(&mut self, board: &mut impl OfferQueues) {
        for lane in 0..self.lanes.len() {
            self.read_claims(board, lane);
        }
    }

    /// Whether a worker may be idle, with a call queued for it, behind claims not read yet. No
    /// result need follow to tell of it, so the owner must soon call `handle_claims` again.
    pub fn awaits_claims(&self) -> bool {
        !self.lanes[self.shared_lane()].offers.is_empty()
            && !self.queues.is_empty()
            && (0..self.slots.len()).any(|w| self.slots[w].life == Life::Up && self.is_idle(w))
    }

    /// A call whose key was bound while it waited moves to that worker's queue.
    fn route_to_owner(&mut self) -> bool {
        let Some(entry) = self.queues.head(None) else { return false };
        let Some(owner) = self.owner(&self.calls[entry.call as usize]) else { return false };
        self.queues.of(None).pop();
        self.queues.of(Some(owner)).push(entry);
        true
    }

    /// Gives an idle worker its next call. While the shared lane has offers, no worker counts as
    /// idle: each may be claiming one.
    fn hand_out(&mut self, board: &mut impl OfferQueues) -> bool {
        let elastic = self.config.min_workers < self.config.workers;
        elastic && self.hand_out_among(board, false) || self.hand_out_among(board, true)
    }

    fn hand_out_among(&mut self, board: &mut impl OfferQueues, vacant_too: bool) -> bool {
        let shared_is_empty = self.lanes[self.shared_lane()].offers.is_empty();
        for worker in self.workers_from(self.first_choice) {
            if let Life::Broken(_) = self.slots[worker].life {
                if self.reject_next(worker) {
                    return true;
                }
            } else if shared_is_empty
                && self.is_idle(worker)
                && (vacant_too || self.slots[worker].life == Life::Up)
                && let Some((entry, owner)) = self.queues.next_for(worker)
            {
                if self.is_encoded(entry.call) {
                    self.queues.of(owner).pop();
                    self.hand(board, worker, entry.call);
                }
                return true;
            }
        }
        false
    }

    fn hand(&mut self, board: &mut impl OfferQueues, worker: WorkerId, id: CallId) {
        let call = &mut self.calls[id as usize];
        call.worker = worker as u32;
        // A queue outside has been told the key's worker, and could not be told another.
        call.bound_its_key = self.config.window > 0 && self.keys.worker(call.key).is_none();
        self.keys.update(call.key, Binding::Bound(worker as u32));
        let slot = &mut self.slots[worker];
        if slot.life == Life::Vacant {
            slot.life = Life::Up;
            self.actions.push_back(Action::Spawn(worker));
        }
        if call.payload == Payload::Delivered {
            self.actions.push_back(Action::Deliver(id));
        }
        self.publish(board, worker, Entry { rank: Rank::FIRST, call: id });
    }

    /// Fails a call that only broken workers could run.
    fn reject_next(&mut self, worker: WorkerId) -> bool {
        let Life::Broken(failure) = &self.slots[worker].life else { return false };
        let all_broken = self.slots.iter().all(|slot| matches!(slot.life, Life::Broken(_)));
        let call = if all_broken {
            self.queues.pop_for(worker)
        } else {
            self.queues.of(Some(worker)).pop().map(|entry| entry.call)
        };
        let reject = |call| Action::Reject(Rejection { call, worker, failure: failure.clone() });
        self.actions.extend(call.map(reject));
        call.is_some()
    }

    /// Offers a call to busy workers, if it outranks every queued call that they may run.
    fn offer_ahead(&mut self, board: &mut impl OfferQueues) -> bool {
        let shared = self.queues.head(None);
        let mut shared_is_next = true;
        for worker in 0..self.slots.len() {
            let Some(own) = self.queues.head(Some(worker)) else { continue };
            if self.slots[worker].life == Life::Up && shared.is_none_or(|shared| own < shared) {
                shared_is_next = false;
                if self.offer(board, Some(worker), own) {
                    return true;
                }
            }
        }
        shared_is_next && shared.is_some_and(|entry| self.offer(board, None, entry))
    }

    fn offer(
        &mut self,
        board: &mut impl OfferQueues,
        owner: Option<WorkerId>,
        entry: Entry,
    ) -> bool {
        let lane_id = owner.unwrap_or(self.shared_lane());
        let (lane, call) = (&self.lanes[lane_id], self.calls[entry.call as usize]);
        let full =
            lane.offers.len() >= self.config.window || lane.bytes >= self.config.window_bytes;
        // A second call with an offered key must wait to learn who claims the first.
        let contested = self.keys.binding(call.key) == Binding::Offered;
        if full || contested || call.payload == Payload::Delivered {
            return false;
        }
        if self.is_encoded(entry.call) {
            self.queues.of(owner).pop();
            self.keys.update(call.key, Binding::Offered);
            self.publish(board, lane_id, entry);
        }
        true
    }

    /// Asks for the call's payload if it has none.
    fn is_encoded(&mut self, id: CallId) -> bool {
        let encoded = self.calls[id as usize].payload != Payload::Unencoded;
        if !encoded {
            self.actions.push_back(Action::Encode(id));
        }
        encoded
    }

    fn publish(&mut self, board: &mut impl OfferQueues, lane: OfferQueueId, entry: Entry) {
        self.lanes[lane].offers.push_back(entry);
        self.lanes[lane].bytes += self.calls[entry.call as usize].bytes();
        self.last_offered = self.last_offered.max(entry.rank);
        board.offer(lane, entry.call);
    }

    pub(super) fn read_claims(&mut self, board: &mut impl OfferQueues, lane: OfferQueueId) {
        while let Some(&entry) = self.lanes[lane].offers.front() {
            let Some(worker) = board.take_claim(lane) else { break };
            let call = &self.calls[entry.call as usize];
            self.lanes[lane].offers.pop_front();
            self.lanes[lane].bytes -= call.bytes();
            self.keys.update(call.key, Binding::Bound(worker as u32));
            let slot = &mut self.slots[worker];
            slot.running.insert(entry.call);
            (slot.latest, slot.idle_since, slot.silence) = (Some(entry.call), None, 0);
        }
    }

    /// Returns every unclaimed offer that ranks after `rank` to its queue. The worst goes first, so
    /// that a worker claiming meanwhile never finds a worse offer left and a better one gone.
    pub(super) fn recall_after(&mut self, board: &mut impl OfferQueues, rank: Rank) {
        while self.last_offered > rank {
            let newest = |lane: OfferQueueId| Some((self.lanes[lane].offers.back()?.rank, lane));
            let worst = (0..self.lanes.len()).filter_map(newest).max();
            self.last_offered = worst.map_or(Rank::FIRST, |(rank, _)| rank);
            if let Some((_, lane)) = worst.filter(|_| self.last_offered > rank) {
                match self.recall(board, lane) {
                    Some(id) => self.requeue(id),
                    None => self.read_claims(board, lane),
                }
            }
        }
    }

    /// Takes the newest offer off a lane, unless it has been claimed.
    pub(super) fn recall(
        &mut self,
        board: &mut impl OfferQueues,
        lane: OfferQueueId,
    ) -> Option<CallId> {
        let id = self.lanes[lane].offers.back().filter(|_| board.recall(lane))?.call;
        let call = &self.calls[id as usize];
        self.lanes[lane].offers.pop_back();
        self.lanes[lane].bytes -= call.bytes();
        self.keys.update(call.key, Binding::Free);
        Some(id)
    }

    pub(super) fn requeue(&mut self, id: CallId) {
        let call = self.calls[id as usize];
        self.queues.push(id, call.rank, self.owner(&call));
    }
}
