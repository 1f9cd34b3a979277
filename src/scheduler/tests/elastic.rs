//! Tests a farm that starts workers on demand and retires them when they are idle.

use super::simulation::*;
use crate::scheduler::*;

#[test]
fn workers_start_only_when_all_others_are_busy_and_retire_down_to_the_minimum() {
    let mut simulation = Simulation::new(Config { min_workers: 1, ..config(3) });
    for _ in 0..3 {
        let call = simulation.submit(PLAIN);
        assert_eq!(simulation.claim(0), Some(call));
        simulation.finish(0);
        simulation.read_results();
    }
    assert_eq!(simulation.spawns, 0);

    for _ in 0..3 {
        simulation.submit(PLAIN);
    }
    simulation.quiesce();
    assert_eq!(simulation.spawns, 2);
    for worker in [0, 2] {
        simulation.finish(worker);
    }
    simulation.read_results();
    // Each check is given the time and the idle timeout. It returns the workers that it has
    // retired, and whether a later check could retire more.
    assert_eq!(simulation.scheduler.handle_idle_check(0, 100), (vec![], true));
    assert_eq!(simulation.scheduler.handle_idle_check(99, 100), (vec![], true));
    assert_eq!(simulation.scheduler.handle_idle_check(100, 100), (vec![2, 0], false));
    simulation.kill(2, &exit_with(0));
    assert_eq!(simulation.scheduler.restarts, 0);
}
