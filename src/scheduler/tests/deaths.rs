//! Tests what becomes of calls when workers crash or fail to start, and how an exit is classified.

use super::simulation::*;
use crate::scheduler::*;

#[test]
fn a_slot_that_cannot_start_fails_all_calls_after_three_attempts() {
    let mut simulation = Simulation::new(config(1));
    for _ in 0..50 {
        simulation.submit(PLAIN);
    }
    // `kill` returns whether the slot is now in back-off.
    assert_eq!([(); 3].map(|()| simulation.kill(0, &exit_with(1))), [false, false, true]);
    simulation.submit(PLAIN);
    let failure = CallFailure::Start("it exited with code 1".into());
    assert_eq!(simulation.outcomes, vec![Some(Err(failure)); 51]);
    assert_eq!(simulation.spawns, 2);

    simulation.scheduler.handle_backoff_end(&mut simulation.offer_queues, 0);
    let call = simulation.submit(PLAIN);
    assert_eq!(simulation.claim(0), Some(call));
}

#[test]
fn a_slot_in_backoff_leaves_calls_without_affinity_to_other_workers() {
    let mut simulation = Simulation::new(config(2));
    let calls = [(); 3].map(|()| simulation.submit(PLAIN));
    simulation.claim(1);
    while !simulation.kill(0, &exit_with(1)) {}
    for expected in [calls[0], calls[2]] {
        simulation.finish(1);
        assert_eq!(simulation.claim(1), Some(expected));
    }
}

#[test]
fn a_slot_in_backoff_lets_no_call_past_the_limit_on_waiting_calls() {
    let mut simulation = Simulation::new(Config { max_offers: 0, ..config(2) });
    for _ in 0..2 {
        simulation.submit(PLAIN);
    }
    simulation.claim(1);
    while !simulation.kill(0, &exit_with(1)) {}
    // One call runs, and one waits.
    assert_eq!([1, 2].map(|limit| simulation.scheduler.is_full(2, limit, None)), [true, false]);
}

#[test]
fn awaits_claims_when_an_unread_claim_hides_an_idle_worker() {
    let mut simulation = Simulation::new(config(2));
    let keyed = CallSpec { key: Some(1), ..PLAIN };
    let calls = [PLAIN, PLAIN, keyed, keyed, PLAIN].map(|spec| simulation.submit(spec));
    for worker in 0..2 {
        simulation.claim(worker);
        simulation.finish(worker);
    }
    simulation.read_results();
    assert_eq!((simulation.claim(0), simulation.claim(1)), (Some(calls[2]), None));
    assert!(simulation.scheduler.awaits_claims());
    simulation.read_results();
    assert_eq!(simulation.claim(1), Some(calls[4]));
}

#[test]
fn only_a_workers_own_fault_is_retried() {
    let retried =
        |thread, code| WorkerExit { thread, code, ..WorkerExit::default() }.allows_retry();
    // 137 and 143 are the codes with which a shell reports SIGKILL and SIGTERM.
    let codes = [None, Some(0), Some(1), Some(137), Some(143), Some(255)];
    assert_eq!(codes.map(|code| retried(false, code)), [false, false, true, false, false, true]);
    assert_eq!(codes.map(|code| retried(true, code)), [false, false, true, true, true, true]);
}

#[test]
fn out_of_memory_needs_both_the_v8_message_and_an_abort() {
    let failure = |signal: &str, stderr: &str| {
        WorkerExit { signal: Some(signal.into()), stderr: stderr.into(), ..WorkerExit::default() }
            .failure()
    };
    assert_eq!(failure("SIGABRT", "JavaScript heap out of memory"), CallFailure::OutOfMemory);
    assert_ne!(failure("SIGKILL", "JavaScript heap out of memory"), CallFailure::OutOfMemory);
    assert_ne!(failure("SIGABRT", "assertion failed"), CallFailure::OutOfMemory);
}

#[test]
fn a_worker_accepts_no_new_call_while_a_last_retry_waits_to_run_alone() {
    let mut simulation = Simulation::new(Config { concurrency: 4, ..config(1) });
    let first =
        simulation.submit_with(PLAIN, Submission { max_retries: Some(5), ..Submission::default() });
    let last_retry = simulation.submit(PLAIN);
    simulation.quiesce();
    simulation.kill(0, &exit_with(1));
    simulation.quiesce();
    assert_eq!(simulation.workers[0].running, [first]);
    assert!(!simulation.scheduler.accepts_new_call(0));
    simulation.finish(0);
    simulation.quiesce();
    assert_eq!(simulation.workers[0].running, [last_retry]);
}

#[test]
fn a_calls_own_retry_limit_replaces_the_farms() {
    let mut simulation = Simulation::new(config(1));
    let call =
        simulation.submit_with(PLAIN, Submission { max_retries: Some(3), ..Default::default() });
    while simulation.claim(0) == Some(call) {
        simulation.kill(0, &exit_with(1));
    }
    assert_eq!(simulation.outcomes, [Some(Err(CallFailure::ProcessRetries(4)))]);
}

#[test]
fn a_death_rejects_a_call_only_past_the_point_that_its_repeat_rule_names() {
    let survives = |repeat, started| {
        let mut simulation = Simulation::new(config(1));
        simulation.submit(PLAIN);
        simulation.claim(0);
        simulation.finish(0);
        simulation.read_results();
        let spec = CallSpec { delivered: true, ..PLAIN };
        let call = simulation.submit_with(spec, Submission { repeat, ..Default::default() });
        if started {
            simulation.claim(0);
        }
        simulation.kill(0, &exit_with(1));
        simulation.outcomes[call as usize].is_none()
    };
    let rules = [Repeat::Allowed, Repeat::NotAfterStart, Repeat::NotAfterDelivery];
    assert_eq!(rules.map(|repeat| survives(repeat, false)), [true, true, false]);
    assert_eq!(rules.map(|repeat| survives(repeat, true)), [true, false, false]);
}
