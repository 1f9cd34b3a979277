//! The scheduler's part of `restart(farm)`, which replaces every worker. A worker that was there at
//! the restart is outdated. It finishes the calls that it is running or has been assigned, and gets
//! no others but the inner calls that those need (see `concurrency`).

use super::queue::Rank;
use super::state::{Scheduler, SlotState};
use super::{Action, OfferQueues, WorkerId};

impl Scheduler {
    /// Marks all workers as outdated. Returns those that were not leaving already, which the
    /// dispatcher must tell to exit. Back-offs end, because the next start may have other
    /// arguments.
    pub fn handle_restart(&mut self, offer_queues: &mut impl OfferQueues) -> Vec<WorkerId> {
        self.recall_after(offer_queues, Rank::FIRST);
        let mut to_dismiss = Vec::new();
        for (worker, slot) in self.slots.iter_mut().enumerate() {
            slot.failed_starts = 0;
            match slot.state {
                SlotState::Vacant | SlotState::BackOff(_) => slot.state = SlotState::Vacant,
                SlotState::Leaving => slot.is_outdated = true,
                SlotState::Active => {
                    (slot.state, slot.is_outdated) = (SlotState::Leaving, true);
                    to_dismiss.push(worker);
                }
            }
        }
        to_dismiss
    }

    pub fn is_outdated(&self, worker: WorkerId) -> bool {
        self.slots[worker].is_outdated
    }

    /// While this holds, no call is offered on the shared offer queue. An outdated worker could
    /// claim such a call before it has seen that it must exit.
    pub(super) fn has_outdated_worker(&self) -> bool {
        self.slots.iter().any(|slot| slot.is_outdated)
    }

    /// Starts a worker in the slot of an outdated one that has exited, unless the farm has
    /// `Config::min_workers` without it.
    pub(super) fn replace_outdated(&mut self, worker: WorkerId) {
        let has_worker =
            |state: &SlotState| matches!(state, SlotState::Active | SlotState::Leaving);
        let workers = self.slots.iter().filter(|slot| has_worker(&slot.state)).count();
        if !self.ended && workers < self.config.min_workers {
            self.slots[worker].state = SlotState::Active;
            self.actions.push_back(Action::Spawn(worker));
        }
    }
}
