use super::world::*;
use crate::scheduler::*;

const KEYED: Spec = Spec { key: Some(1), ..PLAIN };

/// Two workers that have each run a call, the first with `KEYED`'s key.
fn warm() -> World {
    let mut world = World::new(config(2), false);
    world.submit(KEYED);
    world.submit(PLAIN);
    world.quiesce();
    (0..2).for_each(|worker| world.finish(worker));
    world.read();
    world
}

#[test]
fn a_stalled_worker_loses_its_call_and_gets_none_until_it_listens() {
    let mut world = warm();
    let call = world.submit(PLAIN);
    world.check(2, StallLimits::default());
    assert_eq!(world.claim(1), None);
    assert!(world.check(1, StallLimits::default()).any_stalled);
    for call in [call, 3, 4] {
        assert_eq!(world.claim(1), Some(call));
        world.finish(1);
        world.read();
        world.submit(PLAIN);
    }
    let signs = [WorkerActivity::Listening, WorkerActivity::None];
    assert!(
        !world
            .scheduler
            .handle_stall_check(&mut world.board, &signs, StallLimits::default())
            .any_stalled
    );
    assert_eq!(world.scheduler.idle_workers(false), [0]);
}

#[test]
fn a_new_key_moves_with_all_its_calls_and_an_old_one_stays() {
    let mut world = warm();
    let new = [0; 7].map(|_| world.submit(Spec { key: Some(2), ..PLAIN }));
    let old = world.submit(KEYED);
    world.check(3, StallLimits::default());
    for call in new {
        assert_eq!(world.claim(1), Some(call));
        world.finish(1);
        world.read();
    }
    world.check(3, StallLimits::default());
    assert_eq!((world.claim(1), world.claim(0)), (None, Some(old)));
}

#[test]
fn an_evicted_workers_call_runs_on_its_replacement() {
    let mut world = warm();
    let call = world.submit(KEYED);
    let limits = StallLimits { ready: Some(10), starting: None };
    assert!(world.check(10, limits).evicted.is_empty());
    assert_eq!(world.check(1, limits).evicted, [0]);
    world.kill(0, &crash(true));
    assert_eq!((world.claim(0), world.scheduler.retried), (Some(call), 0));
}

#[test]
fn a_worker_that_never_starts_fails_its_call() {
    let mut world = World::new(config(2), false);
    let call = world.submit(PLAIN);
    assert_eq!(world.check(11, StallLimits { ready: None, starting: Some(10) }).evicted, [0]);
    world.kill(0, &crash(true));
    assert!(matches!(world.outcomes[call as usize], Some(Err(CallFailure::Start(_)))));
}
