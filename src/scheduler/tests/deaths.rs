use super::world::*;
use crate::scheduler::*;

#[test]
fn a_place_that_cannot_start_fails_all_calls_after_three_tries() {
    let mut world = World::new(config(1), false);
    for _ in 0..50 {
        world.submit(PLAIN);
    }
    assert_eq!([(); 3].map(|()| world.kill(0, &crash(true))), [false, false, true]);
    world.submit(PLAIN);
    let failure = CallFailure::Start("it exited with code 1".into());
    assert_eq!(world.outcomes, vec![Some(Err(failure)); 51]);
    assert_eq!(world.spawns, 2);

    world.scheduler.handle_backoff_end(&mut world.board, 0);
    let call = world.submit(PLAIN);
    assert_eq!(world.claim(0), Some(call));
}

#[test]
fn a_broken_place_leaves_unbound_calls_to_the_others() {
    let mut world = World::new(config(2), false);
    let calls = [(); 3].map(|()| world.submit(PLAIN));
    world.claim(1);
    while !world.kill(0, &crash(true)) {}
    for expected in [calls[0], calls[2]] {
        world.finish(1);
        assert_eq!(world.claim(1), Some(expected));
    }
}

#[test]
fn an_idle_worker_behind_an_unread_claim_is_noticed() {
    let mut world = World::new(config(2), false);
    let keyed = Spec { key: Some(1), ..PLAIN };
    let calls = [PLAIN, PLAIN, keyed, keyed, PLAIN].map(|spec| world.submit(spec));
    for worker in 0..2 {
        world.claim(worker);
        world.finish(worker);
    }
    world.read();
    assert_eq!((world.claim(0), world.claim(1)), (Some(calls[2]), None));
    assert!(world.scheduler.awaits_claims());
    world.read();
    assert_eq!(world.claim(1), Some(calls[4]));
}

#[test]
fn only_a_workers_own_fault_is_retried() {
    let retried = |thread, code| WorkerExit { thread, code, ..WorkerExit::default() }.is_retried();
    let codes = [None, Some(0), Some(1), Some(137), Some(143), Some(255)];
    assert_eq!(codes.map(|code| retried(false, code)), [false, false, true, false, false, true]);
    assert_eq!(codes.map(|code| retried(true, code)), [false, false, true, true, true, true]);
}

#[test]
fn running_out_of_memory_takes_both_the_words_and_the_abort() {
    let failure = |signal: &str, stderr: &str| {
        WorkerExit { signal: Some(signal.into()), stderr: stderr.into(), ..WorkerExit::default() }
            .failure()
    };
    assert_eq!(failure("SIGABRT", "JavaScript heap out of memory"), CallFailure::OutOfMemory);
    assert_ne!(failure("SIGKILL", "JavaScript heap out of memory"), CallFailure::OutOfMemory);
    assert_ne!(failure("SIGABRT", "assertion failed"), CallFailure::OutOfMemory);
}

#[test]
fn a_calls_own_retry_limit_replaces_the_farms() {
    let mut world = World::new(config(1), false);
    let call = world.submit_with(PLAIN, Submission { max_retries: Some(3), ..Default::default() });
    while world.claim(0) == Some(call) {
        world.kill(0, &crash(true));
    }
    assert_eq!(world.outcomes, [Some(Err(CallFailure::ProcessRetries(4)))]);
}

#[test]
fn a_death_rejects_a_call_only_past_the_point_that_its_repeat_rule_names() {
    let survives = |repeat, started| {
        let mut world = World::new(config(1), false);
        world.submit(PLAIN);
        world.claim(0);
        world.finish(0);
        world.read();
        let spec = Spec { delivered: true, ..PLAIN };
        let call = world.submit_with(spec, Submission { repeat, ..Default::default() });
        if started {
            world.claim(0);
        }
        world.kill(0, &crash(true));
        world.outcomes[call as usize].is_none()
    };
    let rules = [Repeat::Allowed, Repeat::NotAfterStart, Repeat::NotAfterDelivery];
    assert_eq!(rules.map(|repeat| survives(repeat, false)), [true, true, false]);
    assert_eq!(rules.map(|repeat| survives(repeat, true)), [true, false, false]);
}
