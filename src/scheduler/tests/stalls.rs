//! Tests how the stall check moves calls away from unresponsive workers, and evicts those workers.

use super::simulation::*;
use crate::scheduler::*;

const KEYED: CallSpec = CallSpec { key: Some(1), ..PLAIN };

/// Returns a farm of two workers that have each run one call. `KEYED`'s key is bound to worker 0.
fn warmed_up() -> Simulation {
    let mut simulation = Simulation::new(config(2));
    simulation.submit(KEYED);
    simulation.submit(PLAIN);
    simulation.quiesce();
    (0..2).for_each(|worker| simulation.finish(worker));
    simulation.read_results();
    simulation
}

#[test]
fn a_stalled_worker_loses_its_call_and_gets_none_until_it_recovers() {
    let mut simulation = warmed_up();
    let call = simulation.submit(PLAIN);
    // The call is assigned to worker 0, which never claims it and is stalled by the third check.
    simulation.check_stalls(2, StallLimits::default());
    assert_eq!(simulation.claim(1), None);
    assert!(simulation.check_stalls(1, StallLimits::default()).any_stalled);
    // 3 and 4 are the ids of the first two calls that this loop submits.
    for call in [call, 3, 4] {
        assert_eq!(simulation.claim(1), Some(call));
        simulation.finish(1);
        simulation.read_results();
        simulation.submit(PLAIN);
    }
    let activities = [WorkerActivity::WaitingForCall, WorkerActivity::Unknown];
    assert!(
        !simulation
            .scheduler
            .handle_stall_check(&mut simulation.offer_queues, &activities, StallLimits::default())
            .any_stalled
    );
    assert_eq!(simulation.scheduler.workers_with_room(false), [0]);
}

#[test]
fn a_new_key_moves_with_all_its_calls_and_an_old_one_stays() {
    let mut simulation = warmed_up();
    let new = [0; 7].map(|_| simulation.submit(CallSpec { key: Some(2), ..PLAIN }));
    let old = simulation.submit(KEYED);
    simulation.check_stalls(3, StallLimits::default());
    for call in new {
        assert_eq!(simulation.claim(1), Some(call));
        simulation.finish(1);
        simulation.read_results();
    }
    simulation.check_stalls(3, StallLimits::default());
    assert_eq!((simulation.claim(1), simulation.claim(0)), (None, Some(old)));
}

#[test]
fn an_evicted_workers_call_runs_on_its_replacement() {
    let mut simulation = warmed_up();
    let call = simulation.submit(KEYED);
    let limits = StallLimits { ready: Some(10), starting: None };
    assert!(simulation.check_stalls(10, limits).evicted.is_empty());
    assert_eq!(simulation.check_stalls(1, limits).evicted, [0]);
    simulation.kill(0, &exit_with(1));
    assert_eq!((simulation.claim(0), simulation.scheduler.retried), (Some(call), 0));
}

#[test]
fn a_worker_that_never_starts_fails_its_call() {
    let mut simulation = Simulation::new(config(2));
    let call = simulation.submit(PLAIN);
    assert_eq!(
        simulation.check_stalls(11, StallLimits { ready: None, starting: Some(10) }).evicted,
        [0]
    );
    simulation.kill(0, &exit_with(1));
    assert!(matches!(simulation.outcomes[call as usize], Some(Err(CallFailure::Start(_)))));
}
