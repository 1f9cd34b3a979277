//! The scheduler's state, and the methods for submitting and settling a call. Other files add
//! methods to [`Scheduler`]: `placement` moves calls towards workers, `lifecycle` and `stalls`
//! track the workers, `control` cancels calls and retires idle workers (asks them to exit),
//! `restart` replaces all workers, and `concurrency` serves those that run several calls at once.
//!
//! `mod.rs` defines rank, assigning, offering ahead, affinity, pinned calls and delivered calls.
//! `stalls.rs` defines stall checks, and unresponsive and stalled workers.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashSet;

use super::keys::{KeyId, Keys};
use super::queue::{Entry, Rank, Ranker, WaitQueues};
use super::{Action, CallFailure, CallId, ExitCause, OfferQueueId, OfferQueues, WorkerId};

/// Decides which of several idle workers gets a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    /// The search for an idle worker starts one slot further on for each new call that has no
    /// affinity.
    RoundRobin,
    /// The idle worker with the lowest number gets the call.
    InOrder,
}

#[derive(Debug, Clone)]
pub struct Config {
    /// The number of slots.
    pub workers: usize,
    /// The number of workers that start with the farm, and below which idle workers are not
    /// retired. The others start on demand.
    pub min_workers: usize,
    /// How many calls one worker may run at once.
    pub concurrency: usize,
    pub policy: Policy,
    /// How many times a call runs again after its worker has crashed.
    pub max_retries: u32,
    /// The most calls that one offer queue may hold. With 0, no call is offered ahead, and calls
    /// are only assigned to idle workers.
    pub max_offers: usize,
    /// No call is offered ahead on an offer queue whose payloads add up to this size.
    pub max_offer_bytes: usize,
    /// False if the user's `WorkerPool` runs the calls. Every call is then delivered, and none is
    /// encoded.
    pub uses_segment: bool,
}

/// Whether a call may be given to another worker when its own dies or stalls.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    #[default]
    Allowed,
    /// The call must not run twice. It is a stream, whose items the caller may have read.
    NotAfterStart,
    /// The call must not run twice, and once it has been delivered it cannot go to another worker
    /// either, because delivery gave away the objects that it transfers. `handle_cancel` also sets
    /// this on a call that a worker already has.
    NotAfterDelivery,
}

/// The options with which a call is submitted.
#[derive(Debug, Default)]
pub struct Submission {
    /// The result of `computeWorkerKey`. All calls with one key run on the same worker.
    pub key: Option<String>,
    /// A lower number runs first.
    pub priority: Option<f64>,
    /// The only worker that may run the call.
    pub pinned_worker: Option<WorkerId>,
    /// The slot at which the search for an idle worker starts, instead of the one that `Policy`
    /// gives.
    pub preferred_worker: Option<WorkerId>,
    /// The worker whose request to the parent has led to this call, which makes it an inner call.
    pub needed_by: Option<WorkerId>,
    /// Replaces `Config::max_retries` for this call.
    pub max_retries: Option<u32>,
    pub repeat: Repeat,
}

/// How a call's arguments reach its worker.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Payload {
    /// The arguments have not been encoded yet.
    Unencoded,
    /// The arguments take this many bytes in the segment, where any worker can read them.
    Encoded(u32),
    /// JavaScript must pass the call to one known worker, so the call is never offered ahead.
    Delivered,
}

/// A running call's deadline. Only a worker that runs several calls at once reports it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Deadline {
    None,
    /// The call is due at this time, in microseconds.
    Due(u64),
    Passed,
}

/// The scheduler's record of an unsettled call.
#[derive(Debug, Clone, Copy)]
pub(super) struct Call {
    pub rank: Rank,
    pub key: Option<KeyId>,
    /// The only worker that may run the call. A retry is pinned to the slot in which it crashed.
    pub pinned_worker: Option<u32>,
    /// The worker to which the call was last assigned, or 0 if it never was. A call that was
    /// offered ahead may run on another worker.
    pub worker: u32,
    pub payload: Payload,
    /// The number of times that a worker has died while running the call.
    pub crashes: u32,
    pub max_retries: u32,
    pub repeat: Repeat,
    /// Whether `unassign` may undo the binding of the call's key. That requires that the key was
    /// unbound until the call's last assignment.
    pub key_was_unbound: bool,
    pub deadline: Deadline,
    /// See `Submission::needed_by`. It is kept only if workers run several calls at once.
    pub needed_by: Option<u32>,
}

impl Call {
    /// Returns whether the call can still go to another worker once it has been assigned. It cannot
    /// if its delivery gave away objects that it transfers, or if it was cancelled after delivery.
    pub fn can_move(&self) -> bool {
        self.repeat != Repeat::NotAfterDelivery || self.payload != Payload::Delivered
    }

    /// Returns the size that the call counts towards `Config::max_offer_bytes`.
    pub fn bytes(&self) -> usize {
        match self.payload {
            Payload::Encoded(bytes) => bytes as usize,
            _ => 0,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum SlotState {
    /// The slot has no worker. One is spawned when a call is assigned to the slot.
    Vacant,
    /// The slot has a worker, which may still be starting.
    Active,
    /// The worker gets no more calls, and is about to exit.
    Leaving,
    /// The slot's workers have failed to start too often. Until `handle_backoff_end`, calls that no
    /// other slot can run are rejected with this failure.
    BackOff(CallFailure),
}

#[derive(Debug)]
pub(super) struct Slot {
    pub state: SlotState,
    /// Whether the current worker has loaded its module and run `setup`. The workers of a user's
    /// `WorkerPool` count as ready from the start.
    pub ready: bool,
    /// The number of failed starts since the last successful one.
    pub failed_starts: u32,
    /// The calls that the worker has claimed and whose results have not been read. While the
    /// parent is behind, there may be more than `Config::concurrency`.
    pub running: FxHashSet<CallId>,
    /// The call of the most recent claim that the scheduler has read.
    pub last_claimed: Option<CallId>,
    /// The time at which `handle_idle_check` first found the worker idle after its last claim.
    pub idle_since_us: Option<u64>,
    /// Set if the worker was asked to exit because it was not needed. Such an exit is not a
    /// restart.
    pub retired: Option<ExitCause>,
    /// The number of consecutive stall checks that found the worker unresponsive.
    pub unresponsive_checks: u32,
    /// Whether the worker is being killed for being unresponsive.
    pub evicted: bool,
    /// Whether the worker has a call that must run alone (see `Scheduler::runs_alone`).
    pub is_exclusive: bool,
    /// Whether `handle_overdue` has been called for this worker.
    pub has_overdue_call: bool,
    /// Whether the farm has been restarted since the worker was spawned (see `restart`).
    pub is_outdated: bool,
    /// The waiting calls that this worker needs (see `Submission::needed_by`).
    pub inner_calls: BTreeSet<Entry>,
}

/// The scheduler's copy of the offers on one offer queue that it has not seen claimed.
#[derive(Default)]
pub(super) struct PendingOffers {
    /// Oldest first, which is also the order of rank. An assigned call is listed with
    /// `Rank::FIRST`, so that no call overtakes it.
    pub entries: VecDeque<Entry>,
    /// The total size of the offered calls' payloads.
    pub bytes: usize,
}

/// The state machine that the module's documentation describes. It keeps two invariants:
///
/// - Every unsettled call is in exactly one of `waiting`, `offers` and a slot's `running`.
/// - The offers that a worker can see were made in rank order, and rank before every waiting call
///   that the worker may run. So when a worker claims its earliest offer, it gets the call that the
///   scheduler would have assigned to it.
pub struct Scheduler {
    pub(super) config: Config,
    /// Indexed by `CallId`. The record of a settled call is stale.
    pub(super) calls: Vec<Call>,
    pub(super) waiting: WaitQueues,
    pub(super) keys: Keys,
    pub(super) slots: Vec<Slot>,
    /// Indexed by `OfferQueueId`.
    pub(super) offers: Vec<PendingOffers>,
    /// An upper bound on the rank of every offer, which lets `recall_after` usually return at once.
    pub(super) offered_rank_bound: Rank,
    /// The slot at which the search for an idle worker starts.
    pub(super) search_start: WorkerId,
    pub(super) actions: VecDeque<Action>,
    /// Whether `handle_end` has been called.
    pub(super) ended: bool,
    /// The number of retries so far.
    pub retried: u64,
    /// The number of workers that have exited, other than by being retired or after the farm's end.
    pub restarts: u64,
    ranker: Ranker,
    round_robin_next: WorkerId,
}

impl Scheduler {
    /// The first `min_workers` slots start as active. No `Action::Spawn` is issued for their first
    /// workers, which the parent starts by itself.
    pub fn new(config: Config) -> Self {
        let slot = |worker| Slot {
            state: if worker < config.min_workers { SlotState::Active } else { SlotState::Vacant },
            ready: !config.uses_segment,
            failed_starts: 0,
            running: FxHashSet::default(),
            last_claimed: None,
            idle_since_us: None,
            retired: None,
            unresponsive_checks: 0,
            evicted: false,
            is_exclusive: false,
            has_overdue_call: false,
            is_outdated: false,
            inner_calls: BTreeSet::new(),
        };
        Scheduler {
            calls: Vec::new(),
            waiting: WaitQueues::default(),
            keys: Keys::default(),
            slots: (0..config.workers).map(slot).collect(),
            offers: (0..=config.workers).map(|_| PendingOffers::default()).collect(),
            offered_rank_bound: Rank::FIRST,
            search_start: 0,
            actions: VecDeque::new(),
            ended: false,
            retried: 0,
            restarts: 0,
            ranker: Ranker::default(),
            round_robin_next: 0,
            config,
        }
    }

    /// Adds a call to its wait queue, and recalls the offers that it overtakes.
    pub fn handle_call(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        id: CallId,
        submission: Submission,
    ) {
        let key = submission.key.map(|key| self.keys.intern(key));
        let affinity = submission.pinned_worker.or(self.keys.worker(key));
        let call = Call {
            rank: self.ranker.next(submission.priority, key.is_some() || affinity.is_some()),
            key,
            pinned_worker: submission.pinned_worker.map(|worker| worker as u32),
            worker: 0,
            payload: if self.config.uses_segment { Payload::Unencoded } else { Payload::Delivered },
            crashes: 0,
            max_retries: submission.max_retries.unwrap_or(self.config.max_retries),
            repeat: submission.repeat,
            key_was_unbound: false,
            deadline: Deadline::None,
            needed_by: submission.needed_by.filter(|_| self.is_concurrent()).map(|it| it as u32),
        };
        if id as usize >= self.calls.len() {
            self.calls.resize(id as usize + 1, call);
        }
        self.calls[id as usize] = call;
        if affinity.is_none() {
            self.search_start =
                submission.preferred_worker.unwrap_or_else(|| self.advance_round_robin());
        }
        self.recall_after(offer_queues, call.rank);
        self.waiting.push(id, call.rank, affinity);
        self.set_inner_call_waiting(id, true);
    }

    /// Answers `Action::Encode` with the size of the payload. `delivered` is true if the call also
    /// has a port payload.
    pub fn handle_encoded(&mut self, id: CallId, bytes: u32, delivered: bool) {
        self.calls[id as usize].payload =
            if delivered { Payload::Delivered } else { Payload::Encoded(bytes) };
    }

    /// Answers `Action::Encode` for a call that cannot be sent. The scheduler forgets the call.
    pub fn handle_withdrawn(&mut self, id: CallId) {
        self.unqueue(id);
    }

    /// Settles a call. Returns false if the worker was not running that call.
    pub fn handle_result(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        id: CallId,
    ) -> bool {
        self.slots[worker].unresponsive_checks = 0;
        // A result can arrive before the scheduler has read the call's claim.
        self.slots[worker].running.remove(&id) || {
            self.read_claims(offer_queues, worker);
            self.read_claims(offer_queues, self.shared_queue_id());
            self.slots[worker].running.remove(&id)
        }
    }

    /// Ends the farm, and returns the calls that will never start. An assigned call is not among
    /// them, because it counts as running.
    pub fn handle_end(&mut self, offer_queues: &mut impl OfferQueues) -> Vec<CallId> {
        self.ended = true;
        self.recall_after(offer_queues, Rank::FIRST);
        let mut dropped = Vec::new();
        for affinity in (0..self.slots.len()).map(Some).chain([None]) {
            let queue = self.waiting.queue_mut(affinity);
            dropped.extend(std::iter::from_fn(|| queue.pop()).map(|entry| entry.call));
        }
        dropped
    }

    /// Assigns and offers as many waiting calls as possible, and stops as soon as there is an
    /// action for the dispatcher.
    pub fn poll_action(&mut self, offer_queues: &mut impl OfferQueues) -> Option<Action> {
        while self.actions.is_empty() && self.advance_one_call(offer_queues) {}
        self.actions.pop_front()
    }

    /// Returns the worker to which the call was last assigned.
    pub fn worker_of_call(&self, id: CallId) -> WorkerId {
        self.calls[id as usize].worker as WorkerId
    }

    /// Returns the worker to which the key is bound, if any.
    pub fn worker_of_key(&self, key: &str) -> Option<WorkerId> {
        self.keys.worker(self.keys.find(key))
    }

    /// Returns the workers that have room for a call, the least loaded first. With `for_new_call`,
    /// equally loaded workers are in the order that `Policy` gives, and the round robin advances.
    /// Otherwise they are in slot order.
    pub fn workers_with_room(&mut self, for_new_call: bool) -> Vec<WorkerId> {
        let first = if for_new_call { self.advance_round_robin() } else { 0 };
        let mut workers =
            Vec::from_iter(self.workers_from(first).filter(|&it| self.accepts_new_call(it)));
        workers.sort_by_key(|&worker| self.load(worker));
        workers
    }

    /// Returns whether the slot has no call, and its worker is neither leaving nor stalled. A slot
    /// with no worker counts as idle, even while it is in back-off.
    pub(super) fn is_idle(&self, worker: WorkerId) -> bool {
        self.load(worker) == 0 && self.has_room(worker)
    }

    /// Returns every slot once, starting at `first` and wrapping around.
    pub(super) fn workers_from(&self, first: WorkerId) -> impl Iterator<Item = WorkerId> + use<> {
        (first..self.slots.len()).chain(0..first)
    }

    pub(super) fn shared_queue_id(&self) -> OfferQueueId {
        self.slots.len()
    }

    /// Returns the only worker that may run the call, or `None` if any worker may.
    pub(super) fn affinity(&self, call: &Call) -> Option<WorkerId> {
        call.pinned_worker.map(|worker| worker as WorkerId).or(self.keys.worker(call.key))
    }

    /// Returns the slot at which a new call's search starts, which is always 0 for
    /// `Policy::InOrder`.
    fn advance_round_robin(&mut self) -> WorkerId {
        let first = self.round_robin_next;
        if self.config.policy == Policy::RoundRobin {
            self.round_robin_next = (first + 1) % self.slots.len();
        }
        first
    }
}
