//! Detects workers that are stuck where no call's timeout applies: in a timer that an earlier call
//! left behind, or while they start.
//!
//! lib/farm/transport/watchdog.ts asks for a stall check at regular intervals while there are calls
//! or stalled workers. A check finds a worker unresponsive if the worker leaves an offer unclaimed,
//! stops in the middle of sending a result, or is still starting after it has claimed a call.
//!
//! - After `STALLED_AFTER_CHECKS` such checks in a row, the worker is stalled. It is assigned no
//!   calls until it recovers, and its assigned call moves to another worker if it can.
//! - After more checks than [`StallLimits`] allows, the worker is evicted, which means that it is
//!   killed and replaced.
//!
//! Time is counted in checks and not read from a clock. So a parent that was blocked, or a machine
//! that was suspended, does not make a worker look stuck.
//!
//! `mod.rs` defines assigned and pinned calls.

use super::queue::Rank;
use super::state::{Call, Scheduler, SlotState};
use super::{OfferQueues, WorkerId};

/// A worker is stalled once this many consecutive checks have found it unresponsive.
const STALLED_AFTER_CHECKS: u32 = 3;

/// What the segment shows of a worker, apart from its claims.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WorkerActivity {
    /// The worker has looked for a call since it was last woken, found none, and is asleep.
    WaitingForCall,
    /// Part of a result is still in the worker, and none of that has been sent since the last
    /// check.
    ResultStuck,
    /// The worker is awake or has been woken. It may be working, or it may be stuck.
    Unknown,
}

/// The number of consecutive checks for which a worker may be unresponsive before it is evicted.
/// `None` means no limit.
#[derive(Debug, Clone, Copy, Default)]
pub struct StallLimits {
    /// The limit for a worker that has not finished loading its module and running `setup`.
    pub starting: Option<u32>,
    /// The limit for a worker that has finished starting.
    pub ready: Option<u32>,
}

/// What the dispatcher must do after a stall check.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct StallReport {
    /// The workers that must be killed.
    pub evicted: Vec<WorkerId>,
    /// Whether some worker is stalled. Checks must then continue even without calls, to see it
    /// recover.
    pub any_stalled: bool,
}

impl Scheduler {
    /// Runs one stall check. `activities` is indexed by `WorkerId`.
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
            let may_be_computing = self.may_be_computing(worker, activity);
            let slot = &mut self.slots[worker];
            slot.unresponsive_checks =
                if is_unresponsive { slot.unresponsive_checks.saturating_add(1) } else { 0 };
            let limit = if slot.ready { limits.ready } else { limits.starting };
            if !may_be_computing && limit.is_some_and(|limit| slot.unresponsive_checks > limit) {
                slot.evicted = true;
                self.handle_leaving(offer_queues, worker);
                report.evicted.push(worker);
            } else if self.is_stalled(worker) {
                report.any_stalled = true;
                if self.is_concurrent() || self.slots[worker].is_outdated {
                    self.unassign_unrestricted(offer_queues, worker);
                } else {
                    self.unassign(offer_queues, worker);
                }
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

    /// Returns whether a worker that runs several calls at once may be unresponsive only because
    /// one of them does not yield. That call's own timeout applies, so the worker is not evicted.
    fn may_be_computing(&self, worker: WorkerId, activity: WorkerActivity) -> bool {
        let slot = &self.slots[worker];
        let finished = usize::from(activity == WorkerActivity::ResultStuck);
        self.is_concurrent() && slot.ready && slot.running.len() > finished
    }

    fn is_unresponsive(&self, worker: WorkerId, activity: WorkerActivity) -> bool {
        let slot = &self.slots[worker];
        let offered = [worker, self.shared_queue_id()]
            .map(|queue_id| !self.offers[queue_id].entries.is_empty());
        // An outdated worker must still run the calls that it was assigned.
        let state = if slot.is_outdated && (offered[0] || !slot.ready && !slot.running.is_empty()) {
            &SlotState::Active
        } else {
            &slot.state
        };
        match (state, activity) {
            _ if slot.evicted => false,
            (SlotState::Active | SlotState::Leaving, WorkerActivity::ResultStuck) => true,
            (SlotState::Active, WorkerActivity::Unknown)
                if slot.running.is_empty() || self.may_be_computing(worker, activity) =>
            {
                // A stalled worker whose call has been moved has no offer left, but it stays
                // stalled until it is seen to wait for a call.
                offered.contains(&true) || self.is_stalled(worker)
            }
            (SlotState::Active, WorkerActivity::Unknown) => !slot.ready,
            _ => false,
        }
    }

    /// If the worker is still starting and no ready worker has room, its calls stay assigned. They
    /// are then rejected if the worker never starts, and do not move from slot to slot forever.
    fn may_unassign(&self, worker: WorkerId) -> bool {
        self.slots[worker].ready
            || (0..self.slots.len()).any(|other| self.slots[other].ready && self.has_room(other))
    }

    /// Returns those of a stalled worker's assigned calls that any worker may run to their wait
    /// queue. A call with a key stays, because another with that key may be running here. The calls
    /// of an outdated worker all go back, and may wait for its replacement.
    fn unassign_unrestricted(&mut self, offer_queues: &mut impl OfferQueues, worker: WorkerId) {
        let is_outdated = self.slots[worker].is_outdated;
        let is_unrestricted = |_, call: &Call| {
            call.can_move() && (is_outdated || call.key.is_none() && call.pinned_worker.is_none())
        };
        if self.may_unassign(worker) {
            for id in self.recall_assigned(offer_queues, worker, is_unrestricted) {
                self.requeue(id);
            }
        }
    }

    /// Returns a stalled worker's assigned call to its wait queue, if another worker may run it.
    fn unassign(&mut self, offer_queues: &mut impl OfferQueues, worker: WorkerId) {
        // Only an assigned call is offered with `Rank::FIRST`.
        let assigned =
            self.offers[worker].entries.front().filter(|entry| entry.rank == Rank::FIRST);
        let Some(call) = assigned.map(|entry| self.calls[entry.call as usize]) else {
            return;
        };
        let is_unrestricted =
            call.pinned_worker.is_none() && (call.key.is_none() || call.key_was_unbound);
        if !is_unrestricted || !call.can_move() || !self.may_unassign(worker) {
            return;
        }
        self.recall_after(offer_queues, Rank::FIRST);
        let is_only_offer = self.offers[worker].entries.len() == 1;
        let Some(id) = is_only_offer.then(|| self.recall(offer_queues, worker)).flatten() else {
            return;
        };
        // The key's other calls are in this worker's own wait queue, and must move too.
        if let Some(key) = call.key {
            self.keys.unbind(key);
            let own = self.waiting.queue_mut(Some(worker));
            for entry in Vec::from_iter(std::iter::from_fn(|| own.pop())) {
                self.requeue(entry.call);
            }
        }
        self.requeue(id);
    }
}
