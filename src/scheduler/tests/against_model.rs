//! Compares the scheduler with a naive model that never offers ahead. As long as the parent reacts
//! to every event at once, each worker must run exactly the calls that the model assigns to it.

use std::collections::{HashMap, HashSet};

use proptest::prelude::*;

use super::simulation::*;
use crate::scheduler::*;

/// Keeps one list of waiting calls, and assigns a call only when a worker has room for it.
#[derive(Default)]
struct NaiveScheduler {
    concurrency: usize,
    waiting: Vec<CallId>,
    running: Vec<Vec<CallId>>,
    keys: HashMap<u8, WorkerId>,
    crashes: HashMap<CallId, u32>,
    /// The slot in which each retried call must run.
    pinned: HashMap<CallId, WorkerId>,
    /// The calls that have started before. They go ahead of all others.
    reruns: HashSet<CallId>,
    /// The workers that have an overdue call, and get no more.
    leaving: HashSet<WorkerId>,
    /// The slot that wins among equally loaded ones.
    first: WorkerId,
    round_robin_next: usize,
}

impl NaiveScheduler {
    /// Returns the most urgent call that the worker may run, if it has room for that call.
    fn next_for(&self, simulation: &Simulation, worker: WorkerId) -> Option<CallId> {
        let allowed = |call: &CallId| {
            let bound = simulation.specs[*call as usize].key.and_then(|key| self.keys.get(&key));
            self.pinned.get(call).or(bound).is_none_or(|&affinity| affinity == worker)
        };
        let order = |&call: &CallId| match simulation.order(call) {
            (_, is_unkeyed, _) if self.reruns.contains(&call) => (i8::MIN, is_unkeyed, call),
            order => order,
        };
        let call = self.waiting.iter().copied().filter(allowed).min_by_key(order)?;
        let running = &self.running[worker];
        let is_last_retry = |call| self.crashes.get(call) == Some(&MAX_RETRIES);
        let can_share =
            running.len() < self.concurrency && !running.iter().chain([&call]).any(is_last_retry);
        (!self.leaving.contains(&worker) && (running.is_empty() || can_share)).then_some(call)
    }

    fn assign_all(&mut self, simulation: &Simulation) {
        let workers = self.running.len();
        while let Some((worker, call)) = (0..workers)
            .map(|offset| (self.first + offset) % workers)
            .filter_map(|worker| Some((worker, self.next_for(simulation, worker)?)))
            .min_by_key(|&(worker, _)| self.running[worker].len())
        {
            self.waiting.retain(|&other| other != call);
            self.running[worker].push(call);
            self.keys.extend(simulation.specs[call as usize].key.map(|key| (key, worker)));
        }
    }

    fn submit(&mut self, simulation: &Simulation, call: CallId, policy: Policy) {
        self.waiting.push(call);
        if !simulation.specs[call as usize].key.is_some_and(|key| self.keys.contains_key(&key)) {
            self.first = self.round_robin_next;
            self.round_robin_next += usize::from(policy == Policy::RoundRobin);
        }
    }

    /// Returns each call that the worker was running, and whether that has now failed.
    fn exit(&mut self, worker: WorkerId, retried: bool, overdue: &[CallId]) -> Vec<(CallId, bool)> {
        let was_leaving = self.leaving.remove(&worker);
        let mut outcomes = Vec::new();
        for call in std::mem::take(&mut self.running[worker]) {
            let mut failed = overdue.contains(&call);
            if !was_leaving {
                let crashes = *self.crashes.entry(call).and_modify(|n| *n += 1).or_insert(1);
                failed = !retried || crashes > MAX_RETRIES;
                self.pinned.insert(call, worker);
            }
            if !failed {
                self.reruns.insert(call);
                self.waiting.push(call);
            }
            outcomes.push((call, failed));
        }
        outcomes
    }
}

/// The test takes each worker's number modulo the size of the farm, and each index of a call modulo
/// the number that the worker is running.
#[derive(Debug, Clone)]
enum Event {
    Call(CallSpec),
    Finish(WorkerId, usize),
    /// One of several calls passes its deadline. Its worker lives on until a `Crash`.
    Timeout(WorkerId, usize),
    /// The worker exits. The flag is true for an exit code that allows a retry.
    Crash(WorkerId, bool),
}

fn events() -> impl Strategy<Value = Vec<Event>> {
    let event = prop_oneof![
        10 => specs().prop_map(Event::Call),
        8 => (0..6usize, 0..6usize).prop_map(|(worker, index)| Event::Finish(worker, index)),
        1 => (0..6usize, 0..6usize).prop_map(|(worker, index)| Event::Timeout(worker, index)),
        2 => (0..6usize, any::<bool>()).prop_map(|(worker, retried)| Event::Crash(worker, retried)),
    ];
    proptest::collection::vec(event, 0..120)
}

proptest! {
    #![proptest_config(crate::seeded(4000))]

    #[test]
    fn runs_what_the_naive_farm_runs(config in configs(), prioritised: bool, events in events()) {
        let Config { workers, policy, concurrency, .. } = config;
        let mut simulation = Simulation { prioritised, ..Simulation::new(config) };
        let running = vec![Vec::new(); workers];
        let mut naive = NaiveScheduler { concurrency, running, ..NaiveScheduler::default() };
        let mut overdue = Vec::new();
        for event in events {
            let pick = |worker: usize, index: usize| {
                let running = &naive.running[worker % workers];
                running.get(index % running.len().max(1)).copied().filter(|it| !overdue.contains(it))
            };
            match event {
                Event::Call(spec) => {
                    let call = simulation.submit(spec);
                    naive.submit(&simulation, call, policy);
                }
                Event::Finish(worker, index) => {
                    let Some(call) = pick(worker, index) else { continue };
                    simulation.finish_call(worker % workers, call);
                    simulation.claim(worker % workers);
                    naive.running[worker % workers].retain(|&other| other != call);
                }
                Event::Timeout(worker, index) => {
                    let Some(call) = pick(worker, index).filter(|_| concurrency > 1) else { continue };
                    prop_assert_eq!(simulation.time_out(worker % workers, call), [call]);
                    naive.leaving.insert(worker % workers);
                    overdue.push(call);
                }
                Event::Crash(worker, retried) => {
                    simulation.kill(worker % workers, &exit_with(if retried { 1 } else { 0 }));
                    for (call, failed) in naive.exit(worker % workers, retried, &overdue) {
                        let outcome = &simulation.outcomes[call as usize];
                        prop_assert_eq!(outcome.is_some(), failed);
                        prop_assert_eq!(*outcome == Some(Err(CallFailure::Timeout)), overdue.contains(&call));
                    }
                }
            }
            naive.assign_all(&simulation);
            simulation.quiesce();
            let running: Vec<_> = simulation.workers.iter().map(|it| it.running.clone()).collect();
            prop_assert_eq!(&running, &naive.running);
        }
    }
}
