//! Decides which call runs where and when, and what a worker's death means. No I/O, no clock.

mod control;
mod crash;
mod keys;
mod lifecycle;
mod placement;
mod queue;
mod stalls;
mod state;
#[cfg(test)]
mod tests;

pub use control::WorkerState;
pub use crash::{CallFailure, WorkerExit};
pub use queue::{Queues, Ranker};
pub use stalls::{StallLimits, StallReport, WorkerActivity};
pub use state::{Config, Policy, Repeat, Scheduler, Submission};

/// Names a call until it settles. The caller picks ids, keeps them small and reuses them.
pub type CallId = u32;

/// A place in the farm, counted from 0. A replacement takes over its predecessor's id and keys.
pub type WorkerId = usize;

/// Lane `w` is worker `w`'s own. The one after the last worker's is shared by all.
pub type OfferQueueId = usize;

/// Where calls are offered ahead of time, for workers to claim without asking.
///
/// A worker claims the earliest offer among its own lane and the shared one. So the claimed offers
/// of a lane are always its oldest.
pub trait OfferQueues {
    /// Appends a call to a lane.
    fn offer(&mut self, queue_id: OfferQueueId, call: CallId);
    /// Takes back a lane's newest offer. False if a worker claimed it first.
    fn recall(&mut self, queue_id: OfferQueueId) -> bool;
    /// Removes a lane's oldest offer if it has been claimed, and says by whom.
    fn take_claim(&mut self, queue_id: OfferQueueId) -> Option<WorkerId>;
}

/// What the scheduler needs its owner to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Serialize the call's arguments, then report it with `handle_encoded` or `handle_withdrawn`.
    Encode(CallId),
    /// The call cannot travel by the board alone, and now belongs to `Scheduler::worker_of_call`.
    Deliver(CallId),
    /// Start a worker in this place.
    Spawn(WorkerId),
    /// The call is over, and its id free.
    Reject(Rejection),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejection {
    pub call: CallId,
    /// The worker whose death is the cause.
    pub worker: WorkerId,
    pub failure: CallFailure,
}
