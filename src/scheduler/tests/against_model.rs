//! Compares the scheduler with a naive model that never offers ahead. As long as the parent reacts
//! to every event at once, each worker must run exactly the call that the model assigns to it.

use std::collections::HashMap;

use proptest::prelude::*;

use super::simulation::*;
use crate::scheduler::*;

/// Keeps one list of waiting calls, and assigns a call only when a worker is idle.
#[derive(Default)]
struct NaiveScheduler {
    waiting: Vec<CallId>,
    running: Vec<Option<CallId>>,
    keys: HashMap<u8, WorkerId>,
    crashes: HashMap<CallId, u32>,
    round_robin_next: usize,
}

impl NaiveScheduler {
    /// If the worker is idle, gives it the most urgent call that it may run.
    fn assign_next(&mut self, simulation: &Simulation, worker: WorkerId) {
        let key = |call: CallId| simulation.specs[call as usize].key;
        let allowed = |call: &CallId| {
            key(*call)
                .and_then(|key| self.keys.get(&key))
                .is_none_or(|&affinity| affinity == worker)
        };
        let best =
            self.waiting.iter().copied().filter(allowed).min_by_key(|&c| simulation.order(c));
        if let (Some(call), None) = (best, self.running[worker]) {
            self.waiting.retain(|&other| other != call);
            self.running[worker] = Some(call);
            self.keys.extend(key(call).map(|key| (key, worker)));
        }
    }

    fn submit(&mut self, simulation: &Simulation, call: CallId, policy: Policy) {
        self.waiting.push(call);
        let bound =
            simulation.specs[call as usize].key.is_some_and(|key| self.keys.contains_key(&key));
        let first = self.round_robin_next;
        self.round_robin_next += usize::from(!bound && policy == Policy::RoundRobin);
        for offset in 0..self.running.len() {
            self.assign_next(simulation, (first + offset) % self.running.len());
        }
    }

    fn end_call(&mut self, simulation: &Simulation, worker: WorkerId) {
        self.running[worker] = None;
        self.assign_next(simulation, worker);
    }
}

/// The test takes each worker's number modulo the size of the farm.
#[derive(Debug, Clone)]
enum Event {
    Call(CallSpec),
    Finish(WorkerId),
    /// The worker exits. The flag is true for an exit code that allows a retry.
    Crash(WorkerId, bool),
}

fn events() -> impl Strategy<Value = Vec<Event>> {
    let event = prop_oneof![
        5 => specs().prop_map(Event::Call),
        4 => (0..6usize).prop_map(Event::Finish),
        1 => (0..6usize, any::<bool>()).prop_map(|(worker, retried)| Event::Crash(worker, retried)),
    ];
    proptest::collection::vec(event, 0..120)
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn runs_what_the_naive_farm_runs(config in configs(), prioritised: bool, events in events()) {
        let (workers, policy) = (config.workers, config.policy);
        let mut simulation = Simulation { prioritised, ..Simulation::new(config) };
        let mut naive = NaiveScheduler { running: vec![None; workers], ..NaiveScheduler::default() };
        for event in events {
            match event {
                Event::Call(spec) => {
                    let call = simulation.submit(spec);
                    naive.submit(&simulation, call, policy);
                }
                Event::Finish(worker) => {
                    simulation.finish(worker % workers);
                    simulation.claim(worker % workers);
                    naive.end_call(&simulation, worker % workers);
                }
                Event::Crash(worker, retried) => {
                    let worker = worker % workers;
                    simulation.kill(worker, &exit_with(if retried { 1 } else { 0 }));
                    if let Some(call) = naive.running[worker] {
                        let crashes = *naive.crashes.entry(call).and_modify(|n| *n += 1).or_insert(1);
                        let failed = !retried || crashes > MAX_RETRIES;
                        prop_assert_eq!(simulation.outcomes[call as usize].is_some(), failed);
                        if failed {
                            naive.end_call(&simulation, worker);
                        }
                    }
                }
            }
            simulation.quiesce();
            let running: Vec<_> = simulation.workers.iter().map(|worker| worker.running).collect();
            prop_assert_eq!(&running, &naive.running);
        }
    }
}
