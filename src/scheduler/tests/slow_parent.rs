//! However workers and the parent interleave, the farm's promises hold.

use std::collections::HashMap;

use proptest::prelude::*;

use super::world::*;
use crate::scheduler::queue::Rank;
use crate::scheduler::*;

#[derive(Debug, Clone)]
enum Move {
    Call(Spec),
    Claim(WorkerId),
    Finish(WorkerId),
    Read,
    /// A worker's silence is taken for a stall.
    Stall,
    Cancel(usize),
    Crash(WorkerId, bool),
}

fn moves() -> impl Strategy<Value = Vec<Move>> {
    let one = prop_oneof![
        5 => specs().prop_map(Move::Call),
        6 => (0..6usize).prop_map(Move::Claim),
        6 => (0..6usize).prop_map(Move::Finish),
        1 => Just(Move::Read),
        1 => Just(Move::Stall),
        1 => any::<usize>().prop_map(Move::Cancel),
        1 => (0..6usize, any::<bool>()).prop_map(|(worker, retried)| Move::Crash(worker, retried)),
    ];
    proptest::collection::vec(one, 0..200)
}

#[derive(Default)]
struct Referee {
    keys: HashMap<u8, WorkerId>,
    starts: HashMap<CallId, u32>,
    crashes: HashMap<CallId, u32>,
}

impl Referee {
    fn claim(&mut self, world: &mut World, worker: WorkerId) {
        let offers = world.scheduler.lanes.iter().flat_map(|lane| &lane.offers);
        let handed: Vec<_> = offers.filter(|it| it.rank == Rank::FIRST).map(|it| it.call).collect();
        let Some(call) = world.claim(worker) else { return };

        assert_eq!(world.outcomes[call as usize], None, "{call} started after it settled");
        let starts = self.starts.entry(call).or_default();
        assert_eq!(*starts, *self.crashes.entry(call).or_default(), "{call} ran again unprovoked");
        *starts += 1;
        if let Some(key) = world.specs[call as usize].key {
            assert_eq!(*self.keys.entry(key).or_insert(worker), worker, "key {key} moved");
        }
        if handed.contains(&call) {
            return;
        }
        for other in 0..world.specs.len() as CallId {
            let owner = world.specs[other as usize].key.and_then(|key| {
                self.keys.get(&key).copied().or(world.scheduler.worker_of_key(&key.to_string()))
            });
            let waiting = !self.starts.contains_key(&other)
                && !handed.contains(&other)
                && world.outcomes[other as usize].is_none();
            let passed =
                owner.is_none_or(|it| it == worker) && world.order(other) < world.order(call);
            assert!(!(waiting && passed), "{call} passed {other}");
        }
    }
}

proptest! {
    #![proptest_config(crate::seeded(2000))]

    #[test]
    fn keeps_its_promises(config in configs(), prioritised: bool, end: bool, moves in moves()) {
        let workers = config.workers;
        let mut world = World::new(config, prioritised);
        let mut referee = Referee::default();
        for step in moves {
            match step {
                Move::Call(spec) => drop(world.submit(spec)),
                Move::Claim(worker) => referee.claim(&mut world, worker % workers),
                Move::Finish(worker) => world.finish(worker % workers),
                Move::Read => world.read(),
                Move::Stall => drop(world.check(3, StallLimits::default())),
                Move::Cancel(index) => {
                    let open = (0..).zip(&world.outcomes).filter(|(_, it)| it.is_none()).map(|it| it.0);
                    let open: Vec<CallId> = open.collect();
                    let Some(&call) = open.get(index % open.len().max(1)) else { continue };
                    let running = world.workers.iter().position(|it| it.running == Some(call));
                    let worker = world.scheduler.handle_cancel(&mut world.board, call);
                    prop_assert!(running.is_none() || worker == running);
                    if worker.is_none() {
                        world.settle(call, Err(CallFailure::Ended));
                    }
                    world.drive();
                }
                Move::Crash(worker, retried) => {
                    if let Some(call) = world.workers[worker % workers].running {
                        *referee.crashes.entry(call).or_default() += 1;
                    }
                    world.kill(worker % workers, &crash(retried));
                }
            }
        }
        if end {
            for call in world.scheduler.handle_end(&mut world.board) {
                world.settle(call, Err(CallFailure::Ended));
            }
        }
        for _ in 0..=world.specs.len() {
            let signs = vec![WorkerActivity::Listening; workers];
            world.scheduler.handle_stall_check(&mut world.board, &signs, StallLimits::default());
            world.drive();
            for worker in 0..workers {
                referee.claim(&mut world, worker);
                world.finish(worker);
            }
            world.read();
        }
        for (call, outcome) in (0..).zip(&world.outcomes) {
            let crashes = referee.crashes.get(&call).copied().unwrap_or(0);
            match outcome {
                None => prop_assert!(false, "{} never settled", call),
                Some(Ok(())) => prop_assert_eq!(referee.starts[&call], crashes + 1),
                Some(Err(CallFailure::Ended | CallFailure::Start(_))) => {}
                Some(Err(_)) => prop_assert!(crashes > 0 || !world.scheduler.calls[call as usize].can_move(), "{} was charged but never ran", call),
            }
        }
    }
}
