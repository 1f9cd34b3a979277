//! A scheduler with simulated workers, whose every move a test chooses.

use std::collections::VecDeque;

use proptest::prelude::*;

use crate::scheduler::*;

pub const MAX_RETRIES: u32 = 1;

#[derive(Debug, Clone, Copy)]
pub struct Spec {
    pub key: Option<u8>,
    pub priority: i8,
    pub bytes: u32,
    pub delivered: bool,
}

pub const PLAIN: Spec = Spec { key: None, priority: 0, bytes: 1, delivered: false };

pub fn specs() -> impl Strategy<Value = Spec> {
    (proptest::option::of(0..5u8), -2..3i8, 0..60u32, proptest::bool::weighted(0.1))
        .prop_map(|(key, priority, bytes, delivered)| Spec { key, priority, bytes, delivered })
}

pub fn configs() -> impl Strategy<Value = Config> {
    let policies = prop_oneof![Just(Policy::RoundRobin), Just(Policy::InOrder)];
    (1..4usize, policies, 0..6usize).prop_map(|(workers, policy, window)| Config {
        policy,
        window,
        ..config(workers)
    })
}

pub fn config(workers: usize) -> Config {
    Config {
        workers,
        min_workers: workers,
        policy: Policy::RoundRobin,
        max_retries: MAX_RETRIES,
        window: 4,
        window_bytes: 100,
        encodes: true,
    }
}

pub fn crash(retried: bool) -> WorkerExit {
    WorkerExit { code: Some(retried.into()), ..WorkerExit::default() }
}

struct Offer {
    stamp: u64,
    call: CallId,
    claimer: Option<WorkerId>,
}

pub struct FakeBoard {
    lanes: Vec<VecDeque<Offer>>,
    stamps: u64,
}

impl OfferQueues for FakeBoard {
    fn offer(&mut self, lane: OfferQueueId, call: CallId) {
        self.stamps += 1;
        self.lanes[lane].push_back(Offer { stamp: self.stamps, call, claimer: None });
    }

    fn recall(&mut self, lane: OfferQueueId) -> bool {
        self.lanes[lane].back().unwrap().claimer.is_none() && self.lanes[lane].pop_back().is_some()
    }

    fn take_claim(&mut self, lane: OfferQueueId) -> Option<WorkerId> {
        self.lanes[lane].front()?.claimer?;
        self.lanes[lane].pop_front()?.claimer
    }
}

#[derive(Default, Clone)]
pub struct FakeWorker {
    pub gone: bool,
    pub ready: bool,
    pub running: Option<CallId>,
    /// Results that the parent has not read.
    unread: Vec<CallId>,
}

pub struct World {
    pub scheduler: Scheduler,
    pub board: FakeBoard,
    pub workers: Vec<FakeWorker>,
    pub prioritised: bool,
    /// Indexed by `CallId`, which is not reused here.
    pub specs: Vec<Spec>,
    pub outcomes: Vec<Option<Result<(), CallFailure>>>,
    pub spawns: usize,
}

impl World {
    pub fn new(config: Config, prioritised: bool) -> Self {
        let lanes = (0..=config.workers).map(|_| VecDeque::new()).collect();
        World {
            board: FakeBoard { lanes, stamps: 0 },
            workers: (0..config.workers)
                .map(|it| FakeWorker { gone: it >= config.min_workers, ..FakeWorker::default() })
                .collect(),
            scheduler: Scheduler::new(config),
            prioritised,
            specs: Vec::new(),
            outcomes: Vec::new(),
            spawns: 0,
        }
    }

    /// The order in which calls should start, worked out apart from `Rank`.
    pub fn order(&self, call: CallId) -> (i8, bool, CallId) {
        let spec = self.specs[call as usize];
        if self.prioritised { (spec.priority, spec.key.is_none(), call) } else { (0, false, call) }
    }

    pub fn submit(&mut self, spec: Spec) -> CallId {
        self.submit_with(spec, Submission::default())
    }

    pub fn submit_with(&mut self, spec: Spec, options: Submission) -> CallId {
        let id = self.specs.len() as CallId;
        self.specs.push(spec);
        self.outcomes.push(None);
        let key = spec.key.map(|key| key.to_string());
        let priority = self.prioritised.then_some(spec.priority.into());
        let submission = Submission { key, priority, ..options };
        self.scheduler.handle_call(&mut self.board, id, submission);
        self.drive();
        id
    }

    pub fn settle(&mut self, call: CallId, outcome: Result<(), CallFailure>) {
        assert_eq!(self.outcomes[call as usize].replace(outcome), None, "{call} settled twice");
    }

    pub fn drive(&mut self) {
        while let Some(action) = self.scheduler.poll_action(&mut self.board) {
            match action {
                Action::Encode(id) => {
                    let spec = self.specs[id as usize];
                    self.scheduler.handle_encoded(id, spec.bytes, spec.delivered);
                }
                Action::Deliver(id) => assert!(self.specs[id as usize].delivered),
                Action::Spawn(worker) => {
                    assert!(std::mem::take(&mut self.workers[worker]).gone, "spawned twice");
                    self.spawns += 1;
                }
                Action::Reject(Rejection { call, failure, .. }) => self.settle(call, Err(failure)),
            }
        }
    }

    /// An idle worker helps itself, without the parent.
    pub fn claim(&mut self, worker: WorkerId) -> Option<CallId> {
        let (shared, own) = self.board.lanes.split_last_mut().unwrap();
        let state = &mut self.workers[worker];
        if state.gone || state.running.is_some() {
            return None;
        }
        let open = own[worker].iter_mut().chain(shared).filter(|offer| offer.claimer.is_none());
        let offer = open.min_by_key(|offer| offer.stamp)?;
        offer.claimer = Some(worker);
        state.running = Some(offer.call);
        state.ready = true;
        state.running
    }

    pub fn finish(&mut self, worker: WorkerId) {
        let state = &mut self.workers[worker];
        state.unread.extend(state.running.take());
    }

    /// The parent's event loop takes a turn.
    pub fn read(&mut self) {
        for worker in 0..self.workers.len() {
            if self.workers[worker].ready {
                self.scheduler.handle_ready(worker);
            }
            for call in std::mem::take(&mut self.workers[worker].unread) {
                assert!(self.scheduler.handle_result(&mut self.board, worker, call));
                self.settle(call, Ok(()));
            }
        }
        self.scheduler.handle_claims(&mut self.board);
        self.drive();
    }

    /// True if the place is now broken.
    pub fn kill(&mut self, worker: WorkerId, exit: &WorkerExit) -> bool {
        if self.workers[worker].gone {
            return false;
        }
        self.read();
        self.workers[worker] = FakeWorker { gone: true, ..FakeWorker::default() };
        // A worker that exits cleanly announces it first. One that crashes gives no notice.
        if exit.code == Some(0) {
            self.scheduler.handle_leaving(&mut self.board, worker);
            self.drive();
        }
        let broken = self.scheduler.handle_exit(&mut self.board, worker, exit);
        self.drive();
        broken
    }

    /// Checks for stalls this many times, with no sign from any worker. Returns the last finding.
    pub fn check(&mut self, times: usize, limits: StallLimits) -> StallReport {
        let signs = vec![WorkerActivity::None; self.workers.len()];
        let mut stalls = StallReport::default();
        for _ in 0..times {
            stalls = self.scheduler.handle_stall_check(&mut self.board, &signs, limits);
            self.drive();
        }
        stalls
    }

    /// Lets every worker and the parent go on until only a running call's end can change anything.
    pub fn quiesce(&mut self) {
        loop {
            self.read();
            if (0..self.workers.len()).filter_map(|worker| self.claim(worker)).count() == 0 {
                return;
            }
        }
    }
}
