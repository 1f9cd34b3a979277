use super::world::*;
use crate::scheduler::*;

#[test]
fn workers_start_only_when_all_others_are_busy_and_retire_down_to_the_minimum() {
    let mut world = World::new(Config { min_workers: 1, ..config(3) }, false);
    for _ in 0..3 {
        let call = world.submit(PLAIN);
        assert_eq!(world.claim(0), Some(call));
        world.finish(0);
        world.read();
    }
    assert_eq!(world.spawns, 0);

    for _ in 0..3 {
        world.submit(PLAIN);
    }
    world.quiesce();
    assert_eq!(world.spawns, 2);
    for worker in [0, 2] {
        world.finish(worker);
    }
    world.read();
    assert_eq!(world.scheduler.handle_idle_check(0, 100), (vec![], true));
    assert_eq!(world.scheduler.handle_idle_check(99, 100), (vec![], true));
    assert_eq!(world.scheduler.handle_idle_check(100, 100), (vec![2, 0], false));
    world.kill(2, &crash(false));
    assert_eq!(world.scheduler.restarts, 0);
}
