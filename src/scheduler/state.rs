//! The scheduler's state, and the life of a call. `placement` moves calls towards workers;
//! `lifecycle` and `stalls` follow the workers themselves.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::keys::{KeyId, Keys};
use super::queue::{Entry, Queues, Rank, Ranker};
use super::{Action, CallFailure, CallId, OfferQueueId, OfferQueues, WorkerId};

/// Which of several idle workers gets a call.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Policy {
    RoundRobin,
    InOrder,
}

#[derive(Debug, Clone)]
pub struct Config {
    pub workers: usize,
    /// How many are there from the start, and never retired. The rest start on demand.
    pub min_workers: usize,
    pub policy: Policy,
    pub max_retries: u32,
    /// How many calls a lane may hold ahead of time. With 0, only idle workers get calls.
    pub window: usize,
    /// A lane takes no further call once its payloads add up to this.
    pub window_bytes: usize,
    /// False if every call is delivered by the owner, as it is.
    pub encodes: bool,
}

/// Whether a call may be given to another worker when its own dies or stalls.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Repeat {
    #[default]
    Allowed,
    /// The call must not run twice. It is a stream, whose items the caller may have read.
    NotAfterStart,
    /// The call must not run twice, and once it has been delivered it cannot go to another worker
    /// either, because delivery gave away the objects that it transfers.
    NotAfterDelivery,
}

#[derive(Debug, Default)]
pub struct Submission {
    pub key: Option<String>,
    pub priority: Option<f64>,
    /// The only worker that may run the call.
    pub pinned_worker: Option<WorkerId>,
    /// The idle worker to try first, in place of the policy's choice.
    pub preferred_worker: Option<WorkerId>,
    /// Replaces `Config::max_retries` for this call.
    pub max_retries: Option<u32>,
    pub repeat: Repeat,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Payload {
    Unencoded,
    /// This many bytes, which any worker can read.
    Encoded(u32),
    /// Must be delivered to one known worker, so it is never offered ahead.
    Delivered,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Call {
    pub rank: Rank,
    pub key: Option<KeyId>,
    pub pinned_worker: Option<u32>,
    /// The last worker it was handed to.
    pub worker: u32,
    pub payload: Payload,
    pub crashes: u32,
    pub max_retries: u32,
    pub repeat: Repeat,
    /// Its key was new when it was last handed out.
    pub key_was_unbound: bool,
}

impl Call {
    /// False once what was delivered with it has been given away.
    pub fn can_move(&self) -> bool {
        self.repeat != Repeat::NotAfterDelivery || self.payload != Payload::Delivered
    }

    pub fn bytes(&self) -> usize {
        match self.payload {
            Payload::Encoded(bytes) => bytes as usize,
            _ => 0,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum SlotState {
    /// No worker. One is spawned when there is a call for it.
    Vacant,
    Active,
    /// Claims no more calls, and will exit.
    Leaving,
    /// Failed to start too often. Its calls fail like this until it is revived.
    BackOff(CallFailure),
}

#[derive(Debug)]
pub(super) struct Slot {
    pub state: SlotState,
    /// Whether the present worker has loaded its module and run `setup`.
    pub ready: bool,
    /// In a row.
    pub failed_starts: u32,
    /// Claimed, with no result seen yet. More than one only while results are unread.
    pub running: FxHashSet<CallId>,
    /// The last claim read.
    pub last_claimed: Option<CallId>,
    /// When it was first seen idle since then.
    pub idle_since_us: Option<u64>,
    /// It is leaving because it was idle.
    pub retired: bool,
    /// At how many checks in a row it has kept a call waiting.
    pub unresponsive_checks: u32,
    /// It is being killed for that.
    pub evicted: bool,
}

/// The offers on one lane of the board that are not known to be claimed.
#[derive(Default)]
pub(super) struct PendingOffers {
    /// Ascending. A call handed to an idle worker is listed as `Rank::FIRST`: nothing passes it.
    pub entries: VecDeque<Entry>,
    pub bytes: usize,
}

/// Every unsettled call is in exactly one of `queues`, `lanes` and a slot's `running`.
///
/// For each worker, the offers it can see were made in rank order, and outrank every queued call
/// that it may run. That is why a worker that helps itself picks the call it would have been given.
pub struct Scheduler {
    pub(super) config: Config,
    /// Indexed by `CallId`. The record of a settled call is stale.
    pub(super) calls: Vec<Call>,
    pub(super) waiting: Queues,
    pub(super) keys: Keys,
    pub(super) slots: Vec<Slot>,
    pub(super) offers: Vec<PendingOffers>,
    /// No offer ranks after this.
    pub(super) last_offered: Rank,
    /// Where the search for an idle worker begins.
    pub(super) search_start: WorkerId,
    pub(super) actions: VecDeque<Action>,
    pub(super) ended: bool,
    pub retried: u64,
    /// Workers that died or were recycled.
    pub restarts: u64,
    ranker: Ranker,
    round_robin_next: WorkerId,
}

impl Scheduler {
    /// The owner spawns the first `min_workers` itself.
    pub fn new(config: Config) -> Self {
        let slot = |worker| Slot {
            state: if worker < config.min_workers { SlotState::Active } else { SlotState::Vacant },
            ready: !config.encodes,
            failed_starts: 0,
            running: FxHashSet::default(),
            last_claimed: None,
            idle_since_us: None,
            retired: false,
            unresponsive_checks: 0,
            evicted: false,
        };
        Scheduler {
            calls: Vec::new(),
            waiting: Queues::default(),
            keys: Keys::default(),
            slots: (0..config.workers).map(slot).collect(),
            offers: (0..=config.workers).map(|_| PendingOffers::default()).collect(),
            last_offered: Rank::FIRST,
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
            payload: if self.config.encodes { Payload::Unencoded } else { Payload::Delivered },
            crashes: 0,
            max_retries: submission.max_retries.unwrap_or(self.config.max_retries),
            repeat: submission.repeat,
            key_was_unbound: false,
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
    }

    /// Answers `Action::Encode`. A call that is `delivered` has parts that the board cannot carry.
    pub fn handle_encoded(&mut self, id: CallId, bytes: u32, delivered: bool) {
        self.calls[id as usize].payload =
            if delivered { Payload::Delivered } else { Payload::Encoded(bytes) };
    }

    /// Answers `Action::Encode` for a call that cannot be sent: it is forgotten.
    pub fn handle_withdrawn(&mut self, id: CallId) {
        self.unqueue(id);
    }

    /// False if the worker was not running that call.
    pub fn handle_result(
        &mut self,
        offer_queues: &mut impl OfferQueues,
        worker: WorkerId,
        id: CallId,
    ) -> bool {
        self.slots[worker].unresponsive_checks = 0;
        self.slots[worker].running.remove(&id) || {
            self.read_claims(offer_queues, worker);
            self.read_claims(offer_queues, self.shared_queue_id());
            self.slots[worker].running.remove(&id)
        }
    }

    /// Stops the farm, and returns the calls that will never start. Calls that an idle worker has
    /// been handed count as running.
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

    /// Places as many calls as it can, until the owner has to do something.
    pub fn poll_action(&mut self, offer_queues: &mut impl OfferQueues) -> Option<Action> {
        while self.actions.is_empty() && self.advance_one_call(offer_queues) {}
        self.actions.pop_front()
    }

    pub fn worker_of_call(&self, id: CallId) -> WorkerId {
        self.calls[id as usize].worker as WorkerId
    }

    pub fn worker_of_key(&self, key: &str) -> Option<WorkerId> {
        self.keys.worker(self.keys.find(key))
    }

    /// The workers with nothing to do, in the policy's order. A new call moves the turn on.
    pub fn idle_workers(&mut self, for_new_call: bool) -> Vec<WorkerId> {
        let first = if for_new_call { self.advance_round_robin() } else { 0 };
        self.workers_from(first).filter(|&worker| self.is_idle(worker)).collect()
    }

    pub(super) fn is_idle(&self, worker: WorkerId) -> bool {
        let slot = &self.slots[worker];
        slot.running.is_empty()
            && self.offers[worker].entries.is_empty()
            && slot.state != SlotState::Leaving
            && !self.is_stalled(worker)
    }

    pub(super) fn workers_from(&self, first: WorkerId) -> impl Iterator<Item = WorkerId> + use<> {
        (first..self.slots.len()).chain(0..first)
    }

    pub(super) fn shared_queue_id(&self) -> OfferQueueId {
        self.slots.len()
    }

    /// The only worker that may run the call, if there is one.
    pub(super) fn affinity(&self, call: &Call) -> Option<WorkerId> {
        call.pinned_worker.map(|worker| worker as WorkerId).or(self.keys.worker(call.key))
    }

    fn advance_round_robin(&mut self) -> WorkerId {
        let first = self.round_robin_next;
        if self.config.policy == Policy::RoundRobin {
            self.round_robin_next = (first + 1) % self.slots.len();
        }
        first
    }
}
