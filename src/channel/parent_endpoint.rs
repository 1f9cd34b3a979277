//! The parent's end of a segment.

use std::sync::Arc;
use std::sync::atomic::Ordering::Release;
use std::time::Duration;

use super::Error;
use super::deadlines::Deadlines;
use super::exchange::ParentSide;
use super::frame::{Frame, MessageParts};
use super::heap::{Block, Heap};
use super::layout::{Dismissal, Layout, MAGIC, MAGIC_AT, STARTUP_AT};
use super::malloc_tuning::Traffic;
use super::memory::Memory;
use super::segment::Segment;
use crate::os::BlockingWakeup;
use crate::scheduler::{CallId, OfferQueueId, OfferQueues, WorkerActivity, WorkerId};

pub struct ParentEndpoint {
    segment: Arc<Segment>,
    alarm: Arc<BlockingWakeup>,
    address: String,
    layout: Layout,
    heap: Heap,
    startup_bytes: usize,
    /// Indexed by `CallId`.
    blocks: Vec<Option<Block>>,
    side: ParentSide,
    traffic: Traffic,
}

impl ParentEndpoint {
    /// Every worker, replacements too, can read `startup`.
    pub fn create(workers: usize, startup: &[u8]) -> Result<Self, Error> {
        let layout = Layout::new(workers);
        let (segment, file) = Segment::create(layout.mapped_bytes())?;
        let (alarm, name) = BlockingWakeup::create()?;
        let mut heap = Heap::new(layout.heap_at());
        segment.store(
            STARTUP_AT,
            heap.store(&segment, 0, MessageParts::plain(startup))?.index.into(),
            Release,
        );
        segment.store(MAGIC_AT, MAGIC, Release);
        Ok(ParentEndpoint {
            side: ParentSide::new(layout, &segment),
            startup_bytes: heap.live_bytes(),
            segment: Arc::new(segment),
            alarm: Arc::new(alarm),
            address: format!("{file}|{name}"),
            layout,
            heap,
            blocks: Vec::new(),
            traffic: Traffic::default(),
        })
    }

    /// Where a worker finds the segment and the alarm, with `|` between the two.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Keeps a call's payload until `discard`.
    pub fn store(&mut self, call: CallId, parts: MessageParts) -> Result<(), Error> {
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

    /// See `ParentSide::receive`.
    pub fn receive(
        &mut self,
        worker: WorkerId,
        into: &mut [u8],
        take: impl FnMut(Frame) -> bool,
    ) -> Result<Option<usize>, Error> {
        self.side.receive(&*self.segment, worker, into, take)
    }

    /// Fills `into` with the next attached bytes of the worker's last frame.
    pub fn read_attachment(&mut self, worker: WorkerId, into: &mut [u8]) -> Result<(), Error> {
        self.traffic.count(into.len());
        self.side.read_attachment(&*self.segment, worker, into)
    }

    pub fn activity(&mut self, worker: WorkerId) -> WorkerActivity {
        self.side.activity(&*self.segment, worker)
    }

    /// Stops reading a ring that cannot be trusted.
    pub fn ignore(&mut self, worker: WorkerId) {
        self.side.ignore(worker);
    }

    /// Readies the place of a worker that is gone for the next one.
    pub fn reset(&mut self, worker: WorkerId) {
        self.side.reset(&*self.segment, worker);
        self.layout.deadline(worker).reset(&*self.segment);
    }

    /// Waits briefly for a frame. If none comes it returns false, and the next one rings the bell.
    pub fn wait(&mut self) -> bool {
        self.side.wait(&*self.segment)
    }

    /// Keeps this thread waiting until a frame comes, which gives true, or the alarm rings.
    pub fn block(&mut self, limit: Duration) -> bool {
        self.side.block(&*self.segment, || self.alarm.wait(limit))
    }

    pub fn alarm(&self) -> Arc<BlockingWakeup> {
        self.alarm.clone()
    }

    /// Tells a worker to leave once it finds nothing to claim.
    pub fn dismiss(&mut self, worker: WorkerId, how: Dismissal) {
        self.side.dismiss(&*self.segment, worker, how);
    }

    pub fn set_control_word(&self, call: CallId, word: u64) -> Result<(), Error> {
        let block = self.blocks.get(call as usize).copied().flatten();
        block.map_or(Ok(()), |block| self.heap.signal(&self.segment, block, word))
    }

    pub fn deadlines(&self) -> Deadlines {
        Deadlines { segment: self.segment.clone(), layout: self.layout }
    }

    /// A worker whose bell must be rung.
    pub fn poll_wake(&mut self) -> Option<WorkerId> {
        self.side.poll_wake(&*self.segment)
    }
}

impl OfferQueues for ParentEndpoint {
    fn offer(&mut self, lane: OfferQueueId, call: CallId) {
        let block = self.blocks[call as usize].expect("an offered call has a payload");
        self.side.offer(&*self.segment, lane, block.index);
    }

    fn recall(&mut self, lane: OfferQueueId) -> bool {
        self.side.recall(&*self.segment, lane)
    }

    fn take_claim(&mut self, lane: OfferQueueId) -> Option<WorkerId> {
        self.side.take_claim(&*self.segment, lane)
    }
}
