//! The parent's end of a segment.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;

use super::Error;
use super::allocator::Traffic;
use super::deadlines::Deadlines;
use super::frame::{Frame, Parts, Received, Receiver};
use super::heap::{Block, Heap};
use super::lane::Offerer;
use super::layout::{Layout, MAGIC, MAGIC_AT, PARENT_FLAG, STARTUP_AT};
use super::memory::Memory;
use super::segment::Segment;
use super::sleep::{Spinner, Wish};
use crate::farm::{Board, CallId, LaneId, WorkerId};

pub struct Hub {
    segment: Arc<Segment>,
    address: String,
    layout: Layout,
    heap: Heap,
    startup_bytes: usize,
    /// Indexed by `CallId`.
    blocks: Vec<Option<Block>>,
    lanes: Vec<Offerer>,
    stamp: u64,
    /// `None` for a ring that was found damaged, until its worker is replaced.
    receivers: Vec<Option<Receiver>>,
    /// Lanes with offers that a sleeping worker may not have seen.
    changed: Vec<LaneId>,
    /// Workers whose bell must be rung.
    to_wake: Vec<WorkerId>,
    spinner: Spinner,
    traffic: Traffic,
}

impl Hub {
    /// Every worker, replacements too, can read `startup`.
    pub fn create(workers: usize, startup: &[u8]) -> Result<Self, Error> {
        let layout = Layout { workers };
        let (segment, address) = Segment::create(layout.mapped_bytes())?;
        let mut heap = Heap::new(layout.heap_at());
        segment.store(
            STARTUP_AT,
            heap.store(&segment, 0, Parts::plain(startup))?.index.into(),
            Release,
        );
        segment.store(MAGIC_AT, MAGIC, Release);
        let receiver = |worker| Some(Receiver::reset(layout.ring(worker), &segment));
        Ok(Hub {
            lanes: (0..=workers).map(|lane| Offerer::new(layout.lane(lane))).collect(),
            receivers: (0..workers).map(receiver).collect(),
            startup_bytes: heap.live_bytes(),
            segment: Arc::new(segment),
            address,
            layout,
            heap,
            blocks: Vec::new(),
            stamp: 0,
            changed: Vec::new(),
            to_wake: Vec::new(),
            spinner: Spinner::default(),
            traffic: Traffic::default(),
        })
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    /// Keeps a call's payload until `discard`.
    pub fn store(&mut self, call: CallId, parts: Parts) -> Result<(), Error> {
        if call as usize >= self.blocks.len() {
            self.blocks.resize(call as usize + 1, None);
        }
        self.blocks[call as usize] = Some(self.heap.store(&self.segment, call, parts)?);
        Ok(())
    }

    pub fn stored_bytes(&self) -> usize {
        self.heap.live_bytes() - self.startup_bytes
    }

    pub fn discard(&mut self, call: CallId) {
        if let Some(block) = self.blocks.get_mut(call as usize).and_then(Option::take) {
            self.heap.free(&self.segment, block);
        }
    }

    /// Passes the worker's frames to `take` for as long as they fit in `into`, one after another.
    /// One with attachments is the last. Returns the length of the frame that did not fit, if any.
    pub fn receive(
        &mut self,
        worker: WorkerId,
        into: &mut [u8],
        mut take: impl FnMut(Frame) -> bool,
    ) -> Result<Option<usize>, Error> {
        let Some(receiver) = &mut self.receivers[worker] else { return Ok(None) };
        let segment = &*self.segment;
        let mut used = 0;
        let outcome = receiver.refresh(segment).and_then(|_| {
            loop {
                match receiver.receive(segment, &mut into[used..])? {
                    Received::Frame(frame) if take(frame) && frame.attached == 0 => {
                        used += frame.len
                    }
                    Received::Frame(_) | Received::Nothing => return Ok(None),
                    Received::Needs(len) => return Ok(Some(len)),
                }
            }
        });
        if receiver.release(segment) {
            segment.fence();
            if self.layout.flag(worker).wake(segment, Wish::Room) {
                self.to_wake.push(worker);
            }
        }
        outcome
    }

    /// Fills `into` with the next attached bytes of the worker's last frame.
    pub fn read_attachment(&mut self, worker: WorkerId, into: &mut [u8]) -> Result<(), Error> {
        let receiver =
            self.receivers[worker].as_mut().ok_or(Error::Damaged("a ring was given up"))?;
        self.traffic.count(into.len());
        receiver.read_attachment(&*self.segment, into)
    }

    /// Stops reading a ring that cannot be trusted.
    pub fn ignore(&mut self, worker: WorkerId) {
        self.receivers[worker] = None;
    }

    /// Readies the place of a worker that is gone for the next one.
    pub fn reset(&mut self, worker: WorkerId) {
        self.receivers[worker] = Some(Receiver::reset(self.layout.ring(worker), &*self.segment));
        self.layout.deadline(worker).reset(&*self.segment);
        self.segment.store(self.layout.dismissed_at(worker), 0, Release);
        self.layout.flag(worker).lower(&*self.segment);
    }

    /// Waits briefly for a frame. If none comes it returns false, and the next one rings the bell.
    pub fn wait(&mut self) -> bool {
        let segment = &*self.segment;
        let mut arrived = || {
            let mut receivers = self.receivers.iter_mut().flatten();
            receivers.any(|receiver| receiver.refresh(segment).unwrap_or(true))
        };
        PARENT_FLAG.lower(segment);
        arrived()
            || self.spinner.wait(&mut arrived)
            || !PARENT_FLAG.sleep(segment, Wish::Messages, arrived)
    }

    /// Tells a worker to leave once it finds nothing to claim.
    pub fn dismiss(&mut self, worker: WorkerId) {
        self.segment.store(self.layout.dismissed_at(worker), 1, Release);
        self.changed.push(worker);
    }

    pub fn signal(&self, call: CallId, word: u64) -> Result<(), Error> {
        let block = self.blocks.get(call as usize).copied().flatten();
        block.map_or(Ok(()), |block| self.heap.signal(&self.segment, block, word))
    }

    pub fn deadlines(&self) -> Deadlines {
        Deadlines { segment: self.segment.clone(), layout: self.layout }
    }

    /// A worker whose bell must be rung.
    pub fn poll_wake(&mut self) -> Option<WorkerId> {
        if !self.changed.is_empty() {
            self.segment.fence();
        }
        for lane in self.changed.drain(..) {
            let readers = if lane == self.layout.workers { 0..lane } else { lane..lane + 1 };
            let asleep =
                |&worker: &usize| self.layout.flag(worker).wake(&*self.segment, Wish::Messages);
            self.to_wake.extend(readers.filter(asleep));
        }
        self.to_wake.pop()
    }
}

impl Board for Hub {
    fn offer(&mut self, lane: LaneId, call: CallId) {
        let block = self.blocks[call as usize].expect("an offered call has a payload");
        self.stamp += 1;
        self.lanes[lane].offer(&*self.segment, block.index, self.stamp);
        if self.changed.last() != Some(&lane) {
            self.changed.push(lane);
        }
    }

    fn recall(&mut self, lane: LaneId) -> bool {
        self.lanes[lane].recall(&*self.segment)
    }

    fn take_claim(&mut self, lane: LaneId) -> Option<WorkerId> {
        self.lanes[lane].take_claim(&*self.segment).map(|worker| worker as WorkerId)
    }
}
