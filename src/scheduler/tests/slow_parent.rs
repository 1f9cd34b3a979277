//! Checks that the scheduler keeps the guarantees under "Promises" in docs/farm.md in any
//! interleaving of the workers and the parent, including those in which workers run far ahead of
//! the parent.

use std::collections::HashMap;

use proptest::prelude::*;

use super::simulation::*;
use crate::scheduler::queue::Rank;
use crate::scheduler::*;

/// The test takes each worker's number modulo the size of the farm.
#[derive(Debug, Clone)]
enum Event {
    Call(CallSpec),
    Claim(WorkerId),
    Finish(WorkerId),
    /// The parent reads results and claims.
    ReadResults,
    /// Enough stall checks pass for an unresponsive worker to count as stalled.
    Stall,
    Restart,
    /// A call without a key is made for a request of this worker's.
    InnerCall(WorkerId),
    /// The number selects one of the unsettled calls.
    Cancel(usize),
    /// The worker exits. The flag is true for an exit code that allows a retry.
    Crash(WorkerId, bool),
}

fn events() -> impl Strategy<Value = Vec<Event>> {
    let one = prop_oneof![
        5 => specs().prop_map(Event::Call),
        6 => (0..6usize).prop_map(Event::Claim),
        6 => (0..6usize).prop_map(Event::Finish),
        1 => Just(Event::ReadResults),
        1 => Just(Event::Stall),
        1 => Just(Event::Restart),
        1 => (0..6usize).prop_map(Event::InnerCall),
        1 => any::<usize>().prop_map(Event::Cancel),
        1 => (0..6usize, any::<bool>()).prop_map(|(worker, retried)| Event::Crash(worker, retried)),
    ];
    proptest::collection::vec(one, 0..200)
}

/// Checks at each claim that the call is unsettled, runs again only after a crash, stays on its
/// key's worker, avoids outdated workers, and does not overtake a call that is more urgent.
#[derive(Default)]
struct PromiseChecker {
    keys: HashMap<u8, WorkerId>,
    starts: HashMap<CallId, u32>,
    crashes: HashMap<CallId, u32>,
}

impl PromiseChecker {
    fn claim(&mut self, simulation: &mut Simulation, worker: WorkerId) {
        let offers = simulation.scheduler.offers.iter().flat_map(|pending| &pending.entries);
        let assigned: Vec<_> =
            offers.filter(|entry| entry.rank == Rank::FIRST).map(|entry| entry.call).collect();
        let Some(call) = simulation.claim(worker) else { return };

        assert_eq!(simulation.outcomes[call as usize], None, "{call} started after it settled");
        let is_too_new =
            simulation.workers[worker].outdated_from.is_some_and(|first| call >= first);
        let is_inner = simulation.scheduler.calls[call as usize].needed_by == Some(worker as u32);
        assert!(
            is_inner || !is_too_new,
            "{call} was made after a restart, and ran on an outdated worker"
        );
        let starts = self.starts.entry(call).or_default();
        assert_eq!(
            *starts,
            *self.crashes.entry(call).or_default(),
            "{call} ran again without a crash"
        );
        *starts += 1;
        if let Some(key) = simulation.specs[call as usize].key {
            assert_eq!(*self.keys.entry(key).or_insert(worker), worker, "key {key} moved");
            let is_skipped = |other: CallId| {
                simulation.specs[other as usize].key == Some(key)
                    && !self.starts.contains_key(&other)
                    && simulation.outcomes[other as usize].is_none()
            };
            assert!(
                simulation.prioritised || !(0..call).any(is_skipped),
                "key {key} is out of order"
            );
        }
        if assigned.contains(&call) {
            return;
        }
        for other in 0..simulation.specs.len() as CallId {
            let affinity = simulation.specs[other as usize].key.and_then(|key| {
                self.keys
                    .get(&key)
                    .copied()
                    .or(simulation.scheduler.worker_of_key(&key.to_string()))
            });
            let waiting = !self.starts.contains_key(&other)
                && !assigned.contains(&other)
                && simulation.outcomes[other as usize].is_none();
            let overtaken = affinity.is_none_or(|bound| bound == worker)
                && simulation.order(other) < simulation.order(call);
            assert!(!(waiting && overtaken), "{call} overtook {other}");
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(4000))]

    #[test]
    fn keeps_its_promises(config in configs(), prioritised: bool, end: bool, events in events()) {
        let workers = config.workers;
        let mut simulation = Simulation { prioritised, ..Simulation::new(config) };
        let mut checker = PromiseChecker::default();
        for event in events {
            match event {
                Event::Call(spec) => drop(simulation.submit(spec)),
                Event::Claim(worker) => checker.claim(&mut simulation, worker % workers),
                Event::Finish(worker) => simulation.finish(worker % workers),
                Event::ReadResults => simulation.read_results(),
                Event::Stall => drop(simulation.check_stalls(3, StallLimits::default())),
                Event::InnerCall(worker) => {
                    let options = Submission { needed_by: Some(worker % workers), ..Submission::default() };
                    simulation.submit_with(PLAIN, options);
                }
                Event::Restart => simulation.restart(),
                Event::Cancel(index) => {
                    let open = (0..).zip(&simulation.outcomes).filter(|(_, outcome)| outcome.is_none()).map(|(call, _)| call);
                    let open: Vec<CallId> = open.collect();
                    let Some(&call) = open.get(index % open.len().max(1)) else { continue };
                    let running = simulation.workers.iter().position(|worker| worker.running.contains(&call));
                    let worker = simulation.scheduler.handle_cancel(&mut simulation.offer_queues, call);
                    prop_assert!(running.is_none() || worker == running);
                    if worker.is_none() {
                        // `CallFailure` has no value for a cancelled call, so `Ended` stands in.
                        simulation.settle(call, Err(CallFailure::Ended));
                    }
                    simulation.perform_actions();
                }
                Event::Crash(worker, retried) => {
                    for &call in &simulation.workers[worker % workers].running {
                        *checker.crashes.entry(call).or_default() += 1;
                    }
                    simulation.kill(worker % workers, &exit_with(if retried { 1 } else { 0 }));
                }
            }
        }
        if end {
            for call in simulation.scheduler.handle_end(&mut simulation.offer_queues) {
                simulation.settle(call, Err(CallFailure::Ended));
            }
        }
        // Let stalled workers recover, and run enough rounds for every remaining call to finish.
        for _ in 0..=simulation.specs.len() + 1 {
            let activities = vec![WorkerActivity::WaitingForCall; workers];
            simulation.scheduler.handle_stall_check(&mut simulation.offer_queues, &activities, StallLimits::default());
            simulation.perform_actions();
            for worker in 0..workers {
                checker.claim(&mut simulation, worker);
                simulation.finish(worker);
                simulation.exit_if_outdated(worker);
            }
            simulation.read_results();
        }
        for (call, outcome) in (0..).zip(&simulation.outcomes) {
            let crashes = checker.crashes.get(&call).copied().unwrap_or(0);
            match outcome {
                None => prop_assert!(false, "{} never settled", call),
                Some(Ok(())) => prop_assert_eq!(checker.starts[&call], crashes + 1),
                Some(Err(CallFailure::Ended | CallFailure::Start(_))) => {}
                Some(Err(_)) => prop_assert!(crashes > 0 || !simulation.scheduler.calls[call as usize].can_move(), "{} failed for a crash but never ran", call),
            }
        }
    }
}
