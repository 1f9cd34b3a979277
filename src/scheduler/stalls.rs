//! Workers that are stuck outside any call's clock: in a timer that a call left behind, or while
//! they start.
//!
//! Time is counted in checks, which the owner makes at intervals while it has calls. So a parent
//! that was blocked, or a machine that slept, is not held against a worker.

use super::queue::Rank;
use super::state::{Life, Payload, Scheduler};
use super::{OfferQueues, WorkerId};

/// A worker that leaves a call unclaimed at this many checks in a row is passed over.
const STALLED_AFTER: u32 = 3;

/// What can be seen of a worker, beside its claims.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WorkerActivity {
    /// It has looked for a call since it was last rung.
    Listening,
    /// Its call has ended, and no more of the result has come since the last check.
    Withholding,
    None,
}

/// After how many checks a silent worker is given up, if ever.
#[derive(Debug, Clone, Copy, Default)]
pub struct StallLimits {
    pub starting: Option<u32>,
    pub ready: Option<u32>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct StallReport {
    /// The owner must tell these to ignore what was delivered to them last.
    pub revoked: Vec<WorkerId>,
    /// The owner must kill these.
    pub evicted: Vec<WorkerId>,
    /// Checks must go on even without calls, to see a worker recover.
    pub any_stalled: bool,
}

impl Scheduler {
    pub fn handle_stall_check(
        &mut self,
        board: &mut impl OfferQueues,
        signs: &[WorkerActivity],
        limits: StallLimits,
    ) -> StallReport {
        let mut stalls = StallReport::default();
        if self.ended {
            return stalls;
        }
        self.handle_claims(board);
        for (worker, &sign) in signs.iter().enumerate() {
            let silent = self.is_silent(worker, sign);
            let slot = &mut self.slots[worker];
            slot.silence = if silent { slot.silence.saturating_add(1) } else { 0 };
            let limit = if slot.ready { limits.ready } else { limits.starting };
            if limit.is_some_and(|limit| slot.silence > limit) {
                slot.evicted = true;
                self.handle_leaving(board, worker);
                stalls.evicted.push(worker);
            } else if self.is_stalled(worker) {
                stalls.any_stalled = true;
                stalls.revoked.extend(self.take_back(board, worker).then_some(worker));
            }
        }
        stalls
    }

    pub fn is_ready(&self, worker: WorkerId) -> bool {
        self.slots[worker].ready
    }

    pub(super) fn is_stalled(&self, worker: WorkerId) -> bool {
        self.slots[worker].silence >= STALLED_AFTER
    }

    fn is_silent(&self, worker: WorkerId, sign: WorkerActivity) -> bool {
        let slot = &self.slots[worker];
        let offered = [worker, self.shared_lane()].map(|lane| !self.lanes[lane].offers.is_empty());
        match (&slot.life, sign) {
            _ if slot.evicted => false,
            (Life::Up | Life::Leaving, WorkerActivity::Withholding) => true,
            (Life::Up, WorkerActivity::None) if slot.running.is_empty() => {
                offered.contains(&true) || self.is_stalled(worker)
            }
            (Life::Up, WorkerActivity::None) => !slot.ready,
            _ => false,
        }
    }

    /// Queues again the call that a worker was handed, if another may run it. True if that call had
    /// been delivered.
    fn take_back(&mut self, board: &mut impl OfferQueues, worker: WorkerId) -> bool {
        let handed = self.lanes[worker].offers.front().filter(|offer| offer.rank == Rank::FIRST);
        let Some(call) = handed.map(|offer| self.calls[offer.call as usize]) else { return false };
        let free = call.pinned_worker.is_none() && (call.key.is_none() || call.bound_its_key);
        // Otherwise the call stays, to be failed if no worker ever starts.
        let has_taker = self.slots[worker].ready
            || (0..self.slots.len()).any(|other| self.slots[other].ready && self.is_idle(other));
        if !free || !call.can_move() || !has_taker {
            return false;
        }
        self.recall_after(board, Rank::FIRST);
        let alone = self.lanes[worker].offers.len() == 1;
        let Some(id) = alone.then(|| self.recall(board, worker)).flatten() else { return false };
        if let Some(key) = call.key {
            self.keys.unbind(key);
            let own = self.queues.of(Some(worker));
            for entry in Vec::from_iter(std::iter::from_fn(|| own.pop())) {
                self.requeue(entry.call);
            }
        }
        self.requeue(id);
        call.payload == Payload::Delivered
    }
}
