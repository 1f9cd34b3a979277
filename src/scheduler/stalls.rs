//! Workers that are stuck outside any call's clock: in a timer that a call left behind, or while
//! they start.
//!
//! Time is counted in checks, which the owner makes at intervals while it has calls. So a parent
//! that was blocked, or a machine that slept, is not held against a worker.

use super::queue::Rank;
use super::state::{Payload, Scheduler, SlotState};
use super::{OfferQueues, WorkerId};

/// A worker that leaves a call unclaimed at this many checks in a row is passed over.
const STALLED_AFTER_CHECKS: u32 = 3;

/// What can be seen of a worker, beside its claims.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WorkerActivity {
    /// It has looked for a call since it was last rung.
    WaitingForCall,
    /// Its call has ended, and no more of the result has come since the last check.
    ResultStuck,
    Unknown,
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
        offer_queues: &mut impl OfferQueues,
        activities: &[WorkerActivity],
        limits: StallLimits,
    ) -> StallReport {
        let mut report = StallReport::default();
        if self.ended {
            return report;
        }
        self.handle_claims(offer_queues);
        for (worker, &activity) in activities.iter().enumerate() {
            let is_unresponsive = self.is_unresponsive(worker, activity);
            let slot = &mut self.slots[worker];
            slot.unresponsive_checks =
                if is_unresponsive { slot.unresponsive_checks.saturating_add(1) } else { 0 };
            let limit = if slot.ready { limits.ready } else { limits.starting };
            if limit.is_some_and(|limit| slot.unresponsive_checks > limit) {
                slot.evicted = true;
                self.handle_leaving(offer_queues, worker);
                report.evicted.push(worker);
            } else if self.is_stalled(worker) {
                report.any_stalled = true;
                report.revoked.extend(self.unassign(offer_queues, worker).then_some(worker));
            }
        }
        report
    }

    pub fn is_ready(&self, worker: WorkerId) -> bool {
        self.slots[worker].ready
    }

    pub(super) fn is_stalled(&self, worker: WorkerId) -> bool {
        self.slots[worker].unresponsive_checks >= STALLED_AFTER_CHECKS
    }

    fn is_unresponsive(&self, worker: WorkerId, activity: WorkerActivity) -> bool {
        let slot = &self.slots[worker];
        let offered = [worker, self.shared_queue_id()]
            .map(|queue_id| !self.offers[queue_id].entries.is_empty());
        match (&slot.state, activity) {
            _ if slot.evicted => false,
            (SlotState::Active | SlotState::Leaving, WorkerActivity::ResultStuck) => true,
            (SlotState::Active, WorkerActivity::Unknown) if slot.running.is_empty() => {
                offered.contains(&true) || self.is_stalled(worker)
            }
            (SlotState::Active, WorkerActivity::Unknown) => !slot.ready,
            _ => false,
        }
    }

    /// Queues again the call that a worker was handed, if another may run it. True if that call had
    /// been delivered.
    fn unassign(&mut self, offer_queues: &mut impl OfferQueues, worker: WorkerId) -> bool {
        let assigned =
            self.offers[worker].entries.front().filter(|entry| entry.rank == Rank::FIRST);
        let Some(call) = assigned.map(|entry| self.calls[entry.call as usize]) else {
            return false;
        };
        let is_unrestricted =
            call.pinned_worker.is_none() && (call.key.is_none() || call.key_was_unbound);
        // Otherwise the call stays, to be failed if no worker ever starts.
        let has_ready_worker = self.slots[worker].ready
            || (0..self.slots.len()).any(|other| self.slots[other].ready && self.is_idle(other));
        if !is_unrestricted || !call.can_move() || !has_ready_worker {
            return false;
        }
        self.recall_after(offer_queues, Rank::FIRST);
        let is_only_offer = self.offers[worker].entries.len() == 1;
        let Some(id) = is_only_offer.then(|| self.recall(offer_queues, worker)).flatten() else {
            return false;
        };
        if let Some(key) = call.key {
            self.keys.unbind(key);
            let own = self.waiting.queue_mut(Some(worker));
            for entry in Vec::from_iter(std::iter::from_fn(|| own.pop())) {
                self.requeue(entry.call);
            }
        }
        self.requeue(id);
        call.payload == Payload::Delivered
    }
}
