//! With a prompt parent, each worker runs just what a farm with no lanes would have handed it.

use std::collections::HashMap;

use proptest::prelude::*;

use super::world::*;
use crate::scheduler::*;

/// Hands out one call at a time, from one list.
#[derive(Default)]
struct Naive {
    waiting: Vec<CallId>,
    running: Vec<Option<CallId>>,
    keys: HashMap<u8, WorkerId>,
    crashes: HashMap<CallId, u32>,
    turn: usize,
}

impl Naive {
    fn fill(&mut self, world: &World, worker: WorkerId) {
        let key = |call: CallId| world.specs[call as usize].key;
        let allowed = |call: &CallId| {
            key(*call).and_then(|key| self.keys.get(&key)).is_none_or(|&owner| owner == worker)
        };
        let best = self.waiting.iter().copied().filter(allowed).min_by_key(|&c| world.order(c));
        if let (Some(call), None) = (best, self.running[worker]) {
            self.waiting.retain(|&other| other != call);
            self.running[worker] = Some(call);
            self.keys.extend(key(call).map(|key| (key, worker)));
        }
    }

    fn submit(&mut self, world: &World, call: CallId, policy: Policy) {
        self.waiting.push(call);
        let bound = world.specs[call as usize].key.is_some_and(|key| self.keys.contains_key(&key));
        let first = self.turn;
        self.turn += usize::from(!bound && policy == Policy::RoundRobin);
        for offset in 0..self.running.len() {
            self.fill(world, (first + offset) % self.running.len());
        }
    }

    fn vacate(&mut self, world: &World, worker: WorkerId) {
        self.running[worker] = None;
        self.fill(world, worker);
    }
}

#[derive(Debug, Clone)]
enum Event {
    Call(Spec),
    Finish(WorkerId),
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
        let mut world = World::new(config, prioritised);
        let mut naive = Naive { running: vec![None; workers], ..Naive::default() };
        for event in events {
            match event {
                Event::Call(spec) => {
                    let call = world.submit(spec);
                    naive.submit(&world, call, policy);
                }
                Event::Finish(worker) => {
                    world.finish(worker % workers);
                    world.claim(worker % workers);
                    naive.vacate(&world, worker % workers);
                }
                Event::Crash(worker, retried) => {
                    let worker = worker % workers;
                    world.kill(worker, &crash(retried));
                    if let Some(call) = naive.running[worker] {
                        let crashes = *naive.crashes.entry(call).and_modify(|n| *n += 1).or_insert(1);
                        let failed = !retried || crashes > MAX_RETRIES;
                        prop_assert_eq!(world.outcomes[call as usize].is_some(), failed);
                        if failed {
                            naive.vacate(&world, worker);
                        }
                    }
                }
            }
            world.quiesce();
            let running: Vec<_> = world.workers.iter().map(|worker| worker.running).collect();
            prop_assert_eq!(&running, &naive.running);
        }
    }
}
