//! Decides which call runs on which worker and when, and what a worker's death means for its calls.
//!
//! The [`Scheduler`] does no I/O and reads no clock. The dispatcher (`dispatch`) reports events
//! through the `handle_*` methods, and then calls `poll_action` until it returns `None`.
//!
//! ```text
//!                assign to an idle worker,
//! handle_call    or offer ahead                  a worker claims         handle_result
//! -----------> waiting -----------------> offered ---------------> running ------------> settled
//!               ^   ^       recall           |                        |
//!               |   +------------------------+                        |
//!               +--------------- retry after a crash -----------------+
//! ```
//!
//! - A waiting call is in a wait queue (`queue`), in the parent's private memory. Wait queues are
//!   ordered by rank, which combines priority and arrival.
//! - An offered call is on an offer queue ([`OfferQueues`]), from which a worker claims it without
//!   waiting for the parent. Until then, the scheduler can recall the offer.
//! - To assign a call is to offer it on the own offer queue of a worker that is idle or, with a
//!   `concurrency` above 1, has room. A more urgent call does not overtake an assigned one.
//! - To offer ahead is to offer a call while all workers that may run it are busy, so that one of
//!   them finds it as soon as it finishes. A more urgent call recalls such offers.
//! - A call's affinity is the only worker that may run it, because the call is pinned to that
//!   worker or its key (`keys`) is bound to it. A call with an affinity uses that worker's own wait
//!   queue and offer queue. Other calls use the shared ones. A retry is pinned, and so is each call
//!   of a broadcast or of `start()`.
//! - A delivered call is one that JavaScript must pass to one known worker itself, because the call
//!   has a port payload (values that only `postMessage` can carry) or the farm uses the user's
//!   `WorkerPool`. Such a call can be assigned, but is never offered ahead.

mod concurrency;
mod control;
mod crash;
mod exit_cause;
mod keys;
mod lifecycle;
mod placement;
mod queue;
mod restart;
mod stalls;
mod state;
#[cfg(test)]
mod tests;

pub use concurrency::{MAX_ASSIGNED, OverdueCalls};
pub use control::WorkerState;
pub use crash::{CallFailure, WorkerExit};
pub use exit_cause::{ExitCause, ExitOutcome};
pub use queue::{Ranker, WaitQueues};
pub use stalls::{StallLimits, StallReport, WorkerActivity};
pub use state::{Config, Policy, Repeat, Scheduler, Submission};

/// Identifies a call until it settles. JavaScript chooses the ids. It keeps them small and reuses
/// them, because they index vectors.
pub type CallId = u32;

/// The number of a worker's slot, counted from 0. A replacement worker takes over the slot,
/// together with the keys that are bound to it.
pub type WorkerId = usize;

/// Offer queue `w` is worker `w`'s own. The shared offer queue's id is the number of slots.
pub type OfferQueueId = usize;

/// The queues from which workers claim calls. The real ones are in the segment (`channel`).
///
/// A worker claims the earliest open offer of its own queue and the shared one. The claimed offers
/// of a queue are therefore always its oldest.
pub trait OfferQueues {
    /// Appends an offer for `call` to a queue.
    fn offer(&mut self, queue_id: OfferQueueId, call: CallId);
    /// Takes back a queue's newest offer. Returns false if a worker has claimed it.
    fn recall(&mut self, queue_id: OfferQueueId) -> bool;
    /// If a queue's oldest offer has been claimed, removes it and returns the worker that claimed
    /// it.
    fn take_claim(&mut self, queue_id: OfferQueueId) -> Option<WorkerId>;
}

/// What the scheduler needs the dispatcher to do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Action {
    /// Encode the call's arguments, and answer with `handle_encoded` or `handle_withdrawn` before
    /// the next `poll_action`.
    Encode(CallId),
    /// Deliver the call to the worker that `Scheduler::worker_of_call` returns.
    Deliver(CallId),
    /// Start a worker in this slot.
    Spawn(WorkerId),
    /// Reject the call. The scheduler has forgotten it, so its id can be reused.
    Reject(Rejection),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rejection {
    pub call: CallId,
    /// The worker whose death or failure to start is the cause.
    pub worker: WorkerId,
    pub failure: CallFailure,
}
