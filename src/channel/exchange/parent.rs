use std::sync::atomic::Ordering::{Relaxed, Release};

use crate::channel::Error;
use crate::channel::frame::{Frame, Received, Receiver};
use crate::channel::layout::{BLOCKED_FLAG, Dismissal, Layout, PARENT_FLAG};
use crate::channel::memory::Memory;
use crate::channel::offer_queue::Offerer;
use crate::channel::sleep::{Flag, Spinner};
use crate::scheduler::{OfferQueueId, WorkerActivity, WorkerId};

pub struct ParentSide {
    layout: Layout,
    lanes: Vec<Offerer>,
    stamp: u64,
    /// `None` for a ring that was found damaged, until its worker is replaced.
    receivers: Vec<Option<Receiver>>,
    /// Lanes with offers that a sleeping worker may not have seen.
    changed: Vec<OfferQueueId>,
    /// Workers whose bell must be rung.
    to_wake: Vec<WorkerId>,
    /// Each worker's `unsent_at` word, at the last look.
    unsent: Vec<u64>,
    pub spinner: Spinner,
}

fn any_arrived(receivers: &mut [Option<Receiver>], memory: &impl Memory) -> bool {
    receivers.iter_mut().flatten().any(|receiver| receiver.refresh(memory).unwrap_or(true))
}

impl ParentSide {
    pub fn new(layout: Layout, memory: &impl Memory) -> Self {
        let receiver = |worker| Some(Receiver::reset(layout.ring(worker), memory));
        ParentSide {
            layout,
            lanes: (0..=layout.workers).map(|lane| Offerer::new(layout.lane(lane))).collect(),
            stamp: 0,
            receivers: (0..layout.workers).map(receiver).collect(),
            changed: Vec::new(),
            to_wake: Vec::new(),
            unsent: vec![0; layout.workers],
            spinner: Spinner::default(),
        }
    }

    pub fn offer(&mut self, memory: &impl Memory, lane: OfferQueueId, block: u32) {
        self.stamp += 1;
        self.lanes[lane].offer(memory, block, self.stamp);
        if self.changed.last() != Some(&lane) {
            self.changed.push(lane);
        }
    }

    pub fn recall(&mut self, memory: &impl Memory, lane: OfferQueueId) -> bool {
        self.lanes[lane].recall(memory)
    }

    pub fn take_claim(&mut self, memory: &impl Memory, lane: OfferQueueId) -> Option<WorkerId> {
        self.lanes[lane].take_claim(memory).map(|worker| worker as WorkerId)
    }

    /// Passes the worker's frames to `take` for as long as they fit in `into`, one after another.
    /// One with attachments is the last. Returns the length of the frame that did not fit, if any.
    pub fn receive(
        &mut self,
        memory: &impl Memory,
        worker: WorkerId,
        into: &mut [u8],
        mut take: impl FnMut(Frame) -> bool,
    ) -> Result<Option<usize>, Error> {
        let Some(receiver) = &mut self.receivers[worker] else { return Ok(None) };
        let mut used = 0;
        let outcome = receiver.refresh(memory).and_then(|_| {
            loop {
                match receiver.receive(memory, &mut into[used..])? {
                    Received::Frame(frame) if take(frame) && frame.attached == 0 => {
                        used += frame.len
                    }
                    Received::Frame(_) | Received::Nothing => return Ok(None),
                    Received::Needs(len) => return Ok(Some(len)),
                }
            }
        });
        if receiver.release(memory) {
            memory.fence();
            if self.layout.room_flag(worker).wake(memory) {
                self.to_wake.push(worker);
            }
        }
        outcome
    }

    /// Fills `into` with the next attached bytes of the worker's last frame.
    pub fn read_attachment(
        &mut self,
        memory: &impl Memory,
        worker: WorkerId,
        into: &mut [u8],
    ) -> Result<(), Error> {
        let receiver = self.receivers[worker].as_mut();
        receiver.ok_or(Error::Damaged("a ring was given up"))?.read_attachment(memory, into)
    }

    pub fn activity(&mut self, memory: &impl Memory, worker: WorkerId) -> WorkerActivity {
        let unsent = memory.load(self.layout.unsent_at(worker), Relaxed);
        if std::mem::replace(&mut self.unsent[worker], unsent) == unsent && unsent > 0 {
            WorkerActivity::Withholding
        } else if self.layout.calls_flag(worker).is_up(memory) {
            WorkerActivity::Listening
        } else {
            WorkerActivity::None
        }
    }

    /// Stops reading a ring that cannot be trusted.
    pub fn ignore(&mut self, worker: WorkerId) {
        self.receivers[worker] = None;
    }

    /// Readies the place of a worker that is gone for the next one.
    pub fn reset(&mut self, memory: &impl Memory, worker: WorkerId) {
        self.receivers[worker] = Some(Receiver::reset(self.layout.ring(worker), memory));
        memory.store(self.layout.dismissed_at(worker), 0, Release);
        memory.store(self.layout.unsent_at(worker), 0, Relaxed);
        self.layout.calls_flag(worker).lower(memory);
        self.layout.room_flag(worker).lower(memory);
    }

    /// Waits briefly for a frame. If none comes it returns false, and the next one rings the bell.
    pub fn wait(&mut self, memory: &impl Memory) -> bool {
        self.wait_with(PARENT_FLAG, memory)
    }

    /// Waits for a frame with `sleep`, which must return when the alarm rings, and may do so sooner.
    /// False if none has come. No bell rings until the next `wait`.
    pub fn block(&mut self, memory: &impl Memory, sleep: impl FnOnce()) -> bool {
        if self.wait_with(BLOCKED_FLAG, memory) {
            return true;
        }
        sleep();
        BLOCKED_FLAG.lower(memory);
        any_arrived(&mut self.receivers, memory)
    }

    fn wait_with(&mut self, flag: Flag, memory: &impl Memory) -> bool {
        let mut arrived = || any_arrived(&mut self.receivers, memory);
        PARENT_FLAG.lower(memory);
        if arrived() || self.spinner.wait(&mut arrived) {
            return true;
        }
        let asleep = flag.sleep(memory, arrived);
        if !asleep {
            flag.lower(memory);
        }
        !asleep
    }

    /// Tells a worker to leave once it finds nothing to claim.
    pub fn dismiss(&mut self, memory: &impl Memory, worker: WorkerId, how: Dismissal) {
        memory.store(self.layout.dismissed_at(worker), how as u64, Release);
        self.changed.push(worker);
    }

    /// A worker whose bell must be rung.
    pub fn poll_wake(&mut self, memory: &impl Memory) -> Option<WorkerId> {
        if !self.changed.is_empty() {
            memory.fence();
        }
        for lane in self.changed.drain(..) {
            let readers = if lane == self.layout.workers { 0..lane } else { lane..lane + 1 };
            let asleep = |&worker: &usize| self.layout.calls_flag(worker).wake(memory);
            self.to_wake.extend(readers.filter(asleep));
        }
        self.to_wake.pop()
    }
}
