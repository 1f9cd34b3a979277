//! A real scheduler with simulated workers and offer queues. Nothing happens by itself: a test
//! decides when each worker claims, finishes or dies, and when the parent reads.

use std::collections::VecDeque;

use proptest::prelude::*;

use crate::scheduler::*;

pub const MAX_RETRIES: u32 = 1;

/// The properties of a simulated call.
#[derive(Debug, Clone, Copy)]
pub struct CallSpec {
    pub key: Option<u8>,
    pub priority: i8,
    pub bytes: u32,
    /// Whether JavaScript must pass the call to its worker itself, as `scheduler` explains.
    pub delivered: bool,
}

/// A small call with no key.
pub const PLAIN: CallSpec = CallSpec { key: None, priority: 0, bytes: 1, delivered: false };

pub fn specs() -> impl Strategy<Value = CallSpec> {
    (proptest::option::of(0..5u8), -2..3i8, 0..60u32, proptest::bool::weighted(0.1))
        .prop_map(|(key, priority, bytes, delivered)| CallSpec { key, priority, bytes, delivered })
}

pub fn configs() -> impl Strategy<Value = Config> {
    let policies = prop_oneof![Just(Policy::RoundRobin), Just(Policy::InOrder)];
    let concurrencies = prop_oneof![Just(1), 2..5usize];
    (1..4usize, policies, 0..6usize, concurrencies).prop_map(
        |(workers, policy, max_offers, concurrency)| Config {
            policy,
            max_offers,
            concurrency,
            ..config(workers)
        },
    )
}

pub fn config(workers: usize) -> Config {
    Config {
        workers,
        min_workers: workers,
        concurrency: 1,
        policy: Policy::RoundRobin,
        max_retries: MAX_RETRIES,
        max_offers: 4,
        max_offer_bytes: 100,
        uses_segment: true,
    }
}

/// Returns the exit of a worker process. Code 1 allows a retry, and code 0 does not.
pub fn exit_with(code: i64) -> WorkerExit {
    WorkerExit { code: Some(code), ..WorkerExit::default() }
}

struct Offer {
    sequence: u64,
    call: CallId,
    claimed_by: Option<WorkerId>,
}

/// Offer queues that follow the rules of those in the segment, in ordinary memory.
pub struct FakeOfferQueues {
    queues: Vec<VecDeque<Offer>>,
    last_sequence: u64,
}

impl OfferQueues for FakeOfferQueues {
    fn offer(&mut self, queue: OfferQueueId, call: CallId) {
        self.last_sequence += 1;
        self.queues[queue].push_back(Offer {
            sequence: self.last_sequence,
            call,
            claimed_by: None,
        });
    }

    fn recall(&mut self, queue: OfferQueueId) -> bool {
        self.queues[queue].back().unwrap().claimed_by.is_none()
            && self.queues[queue].pop_back().is_some()
    }

    fn take_claim(&mut self, queue: OfferQueueId) -> Option<WorkerId> {
        self.queues[queue].front()?.claimed_by?;
        self.queues[queue].pop_front()?.claimed_by
    }
}

#[derive(Default, Clone)]
pub struct FakeWorker {
    /// Whether the slot has no worker.
    pub is_gone: bool,
    pub ready: bool,
    /// Oldest first.
    pub running: Vec<CallId>,
    /// If the worker is outdated, the first call that was made after the restart.
    pub outdated_from: Option<CallId>,
    /// The calls that have finished, but whose results the parent has not read.
    unread_results: Vec<CallId>,
}

pub struct Simulation {
    pub scheduler: Scheduler,
    pub offer_queues: FakeOfferQueues,
    pub workers: Vec<FakeWorker>,
    /// Whether calls are submitted with their priorities. Otherwise the order is FIFO.
    pub prioritised: bool,
    /// Indexed by `CallId`. The simulation never reuses an id.
    pub specs: Vec<CallSpec>,
    /// Indexed by `CallId`, and `None` for an unsettled call.
    pub outcomes: Vec<Option<Result<(), CallFailure>>>,
    pub spawns: usize,
}

impl Simulation {
    pub fn new(config: Config) -> Self {
        let queues = (0..=config.workers).map(|_| VecDeque::new()).collect();
        Simulation {
            offer_queues: FakeOfferQueues { queues, last_sequence: 0 },
            workers: (0..config.workers)
                .map(|worker| FakeWorker {
                    is_gone: worker >= config.min_workers,
                    ..FakeWorker::default()
                })
                .collect(),
            scheduler: Scheduler::new(config),
            prioritised: false,
            specs: Vec::new(),
            outcomes: Vec::new(),
            spawns: 0,
        }
    }

    /// Returns a sort key for the order in which calls should start: by priority, then calls with a
    /// key first, then by arrival. It is computed without `Rank`, so that it can check `Rank`.
    pub fn order(&self, call: CallId) -> (i8, bool, CallId) {
        let spec = self.specs[call as usize];
        if self.prioritised { (spec.priority, spec.key.is_none(), call) } else { (0, false, call) }
    }

    pub fn submit(&mut self, spec: CallSpec) -> CallId {
        self.submit_with(spec, Submission::default())
    }

    pub fn submit_with(&mut self, spec: CallSpec, options: Submission) -> CallId {
        let id = self.specs.len() as CallId;
        self.specs.push(spec);
        self.outcomes.push(None);
        let key = spec.key.map(|key| key.to_string());
        let priority = self.prioritised.then_some(spec.priority.into());
        let submission = Submission { key, priority, ..options };
        self.scheduler.handle_call(&mut self.offer_queues, id, submission);
        self.perform_actions();
        id
    }

    pub fn settle(&mut self, call: CallId, outcome: Result<(), CallFailure>) {
        assert_eq!(self.outcomes[call as usize].replace(outcome), None, "{call} settled twice");
    }

    /// Does the dispatcher's part: performs the scheduler's actions until there are none.
    pub fn perform_actions(&mut self) {
        while let Some(action) = self.scheduler.poll_action(&mut self.offer_queues) {
            match action {
                Action::Encode(id) => {
                    let spec = self.specs[id as usize];
                    self.scheduler.handle_encoded(id, spec.bytes, spec.delivered);
                }
                Action::Deliver(id) => assert!(self.specs[id as usize].delivered),
                Action::Spawn(worker) => {
                    assert!(std::mem::take(&mut self.workers[worker]).is_gone, "spawned twice");
                    self.spawns += 1;
                }
                Action::Reject(Rejection { call, failure, .. }) => self.settle(call, Err(failure)),
            }
        }
    }

    /// Lets a worker claim its earliest offer, without the parent noticing. Unless it runs several
    /// calls at once, it must be idle. It finishes starting as soon as it has claimed a call.
    pub fn claim(&mut self, worker: WorkerId) -> Option<CallId> {
        let (shared, own) = self.offer_queues.queues.split_last_mut().unwrap();
        let state = &mut self.workers[worker];
        if state.is_gone || !state.running.is_empty() && !self.scheduler.is_concurrent() {
            return None;
        }
        let unclaimed =
            own[worker].iter_mut().chain(shared).filter(|offer| offer.claimed_by.is_none());
        let offer = unclaimed.min_by_key(|offer| offer.sequence)?;
        offer.claimed_by = Some(worker);
        state.running.push(offer.call);
        assert!(state.running.len() <= self.scheduler.config.concurrency);
        state.ready = true;
        Some(offer.call)
    }

    /// Lets a worker finish its oldest call, without the parent noticing.
    pub fn finish(&mut self, worker: WorkerId) {
        if let Some(&call) = self.workers[worker].running.first() {
            self.finish_call(worker, call);
        }
    }

    pub fn finish_call(&mut self, worker: WorkerId, call: CallId) {
        let state = &mut self.workers[worker];
        state.running.retain(|&other| other != call);
        state.unread_results.push(call);
    }

    /// Lets one of a worker's several calls pass its deadline. Returns the calls that the scheduler
    /// reports as overdue.
    pub fn time_out(&mut self, worker: WorkerId, call: CallId) -> Vec<CallId> {
        self.read_results();
        self.scheduler.handle_deadline(call, 1);
        let overdue = self.scheduler.handle_overdue(&mut self.offer_queues, worker, 2);
        self.perform_actions();
        overdue.calls
    }

    /// Lets the parent read all results and claims, as in one turn of its event loop.
    pub fn read_results(&mut self) {
        for worker in 0..self.workers.len() {
            if self.workers[worker].ready {
                self.scheduler.handle_ready(worker);
            }
            for call in std::mem::take(&mut self.workers[worker].unread_results) {
                assert!(self.scheduler.handle_result(&mut self.offer_queues, worker, call));
                self.settle(call, Ok(()));
            }
        }
        self.scheduler.handle_claims(&mut self.offer_queues);
        self.perform_actions();
    }

    /// A simulated worker never sees that it must exit, and would go on to claim shared offers.
    pub fn restart(&mut self) {
        self.scheduler.handle_restart(&mut self.offer_queues);
        for worker in self.workers.iter_mut().filter(|worker| !worker.is_gone) {
            worker.outdated_from.get_or_insert(self.specs.len() as CallId);
        }
        self.perform_actions();
    }

    /// Lets an outdated worker exit, if it has no call left.
    pub fn exit_if_outdated(&mut self, worker: WorkerId) {
        self.read_results();
        if self.workers[worker].outdated_from.is_some() && self.scheduler.load(worker) == 0 {
            self.kill(worker, &exit_with(0));
        }
    }

    /// Ends a worker. Returns true if its slot is now in back-off.
    pub fn kill(&mut self, worker: WorkerId, exit: &WorkerExit) -> bool {
        if self.workers[worker].is_gone {
            return false;
        }
        self.read_results();
        self.workers[worker] = FakeWorker { is_gone: true, ..FakeWorker::default() };
        // The simulation takes code 0 for a planned exit, which a worker announces first. Any other
        // exit comes without notice.
        if exit.code == Some(0) {
            self.scheduler.handle_leaving(&mut self.offer_queues, worker);
            self.perform_actions();
        }
        let outcome = self.scheduler.handle_exit(&mut self.offer_queues, worker, exit);
        self.perform_actions();
        outcome.in_backoff
    }

    /// Runs `times` stall checks in which no worker shows any activity. Returns the last report.
    pub fn check_stalls(&mut self, times: usize, limits: StallLimits) -> StallReport {
        let activities = vec![WorkerActivity::Unknown; self.workers.len()];
        let mut report = StallReport::default();
        for _ in 0..times {
            report = self.scheduler.handle_stall_check(&mut self.offer_queues, &activities, limits);
            self.perform_actions();
        }
        report
    }

    /// Lets the workers claim and the parent read, until nothing can change before a call finishes.
    pub fn quiesce(&mut self) {
        loop {
            self.read_results();
            if (0..self.workers.len()).filter_map(|worker| self.claim(worker)).count() == 0 {
                return;
            }
        }
    }
}
