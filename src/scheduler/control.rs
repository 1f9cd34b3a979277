//! Cancelling calls, counting them, and retiring idle workers.

use super::queue::{Entry, Rank};
use super::state::{Life, Payload, Repeat, Scheduler};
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
    pub fn handle_cancel(&mut self, board: &mut impl OfferQueues, id: CallId) -> Option<WorkerId> {
        let call = self.calls[id as usize];
        let worker = call.worker as WorkerId;
        let is_handed = |it: &Self| it.lanes[worker].offers.front().is_some_and(|it| it.call == id);
        // A call that was handed out lies in front of all offers on its lane.
        self.recall_after(board, if is_handed(self) { Rank::FIRST } else { call.rank.before() });
        // What was delivered beside the call must still be read.
        if is_handed(self)
            && call.payload != Payload::Delivered
            && self.recall(board, worker).is_some()
        {
            return None;
        }
        if self.unqueue(id) {
            return None;
        }
        self.calls[id as usize].repeat = Repeat::NotAfterDelivery;
        self.handle_claims(board);
        Some(self.slots.iter().position(|slot| slot.running.contains(&id)).unwrap_or(worker))
    }

    /// False if the call is in no queue.
    pub(super) fn unqueue(&mut self, id: CallId) -> bool {
        let call = self.calls[id as usize];
        let entry = Entry { rank: call.rank, call: id };
        [self.owner(&call), None].into_iter().any(|owner| self.queues.of(owner).remove(entry))
    }

    /// The call that a worker is running or has been handed, as far as claims have been read.
    pub fn current_call(&self, worker: WorkerId) -> Option<CallId> {
        let slot = &self.slots[worker];
        let latest = slot.latest.filter(|id| slot.running.contains(id));
        let handed = || self.lanes[worker].offers.front().map(|entry| entry.call);
        latest.or_else(|| slot.running.iter().next().copied()).or_else(handed)
    }

    pub fn worker_state(&self, worker: WorkerId) -> WorkerState {
        let slot = &self.slots[worker];
        match (&slot.life, self.current_call(worker)) {
            (Life::Vacant | Life::Broken(_), _) => WorkerState::Stopped,
            (Life::Leaving, None) => WorkerState::Stopping,
            (_, None) => WorkerState::Idle,
            (_, Some(call)) if slot.ready => WorkerState::Busy(call),
            (_, Some(call)) => WorkerState::Starting(call),
        }
    }

    /// Whether a new call with this key would have to wait, and make more than `limit` that do.
    pub fn is_full(&self, unsettled: usize, limit: usize, key: Option<&str>) -> bool {
        let workers = 0..self.slots.len();
        let running = workers.clone().filter(|&worker| self.current_call(worker).is_some()).count();
        let owner = key.and_then(|key| self.worker_of_key(key));
        let mut takers = workers.filter(|&worker| owner.is_none_or(|owner| owner == worker));
        let waits =
            !self.lanes[self.shared_lane()].offers.is_empty() || !takers.any(|it| self.is_idle(it));
        waits && unsettled.saturating_sub(running) >= limit
    }

    /// Returns the workers that have had a call and have none now. They must leave.
    pub fn retire_used_workers(&mut self) -> Vec<WorkerId> {
        let rests = |&worker: &WorkerId| {
            self.slots[worker].life == Life::Up
                && self.slots[worker].ready
                && self.current_call(worker).is_none()
        };
        let quiet = self.lanes[self.shared_lane()].offers.is_empty();
        let retired = Vec::from_iter((0..self.slots.len()).filter(|it| quiet && rests(it)));
        retired.iter().for_each(|&worker| self.retire(worker));
        retired
    }

    fn retire(&mut self, worker: WorkerId) {
        self.slots[worker].life = Life::Leaving;
        self.slots[worker].retired = true;
    }

    /// To be called several times in each `timeout`. Returns the workers that were seen idle for
    /// that long and must now leave, and whether any could do so later.
    pub fn handle_idle_check(&mut self, now: u64, timeout: u64) -> (Vec<WorkerId>, bool) {
        let mut spare = self
            .slots
            .iter()
            .filter(|slot| slot.life == Life::Up)
            .count()
            .saturating_sub(self.config.min_workers);
        let quiet = self.lanes[self.shared_lane()].offers.is_empty();
        let mut retired = Vec::new();
        for worker in (0..self.slots.len()).rev() {
            let idle = quiet && self.is_idle(worker);
            let slot = &mut self.slots[worker];
            if !idle || slot.life != Life::Up {
                slot.idle_since = None;
            } else if now - *slot.idle_since.get_or_insert(now) >= timeout && spare > 0 {
                spare -= 1;
                self.retire(worker);
                retired.push(worker);
            }
        }
        (retired, spare > 0)
    }
}
