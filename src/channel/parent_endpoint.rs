//! The parent's end of the channel, which creates and owns the segment. `dispatch` stores calls and
//! receives frames through it, and the scheduler uses it as its `OfferQueues`.
//!
//! `mod.rs` defines the event-loop wake-up and the blocking wake-up.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use super::Error;
use super::deadlines::Deadlines;
use super::frame::{Frame, MessageParts};
use super::heap::{Block, Heap};
use super::layout::{Dismissal, Layout, MAGIC, MAGIC_OFFSET};
use super::malloc_tuning::MallocTuner;
use super::memory::Memory;
use super::protocol::ParentProtocol;
use super::replies::ReplySender;
use super::segment::Segment;
use crate::os::BlockingWakeup;
use crate::scheduler::{CallId, OfferQueueId, OfferQueues, WorkerActivity, WorkerId};

pub struct ParentEndpoint {
    segment: Arc<Segment>,
    blocking_wakeup: Arc<BlockingWakeup>,
    address: String,
    layout: Layout,
    heap: Heap,
    /// The setup message for workers that start from now on.
    latest_setup: Block,
    /// The setup message of each slot's present or last worker.
    slot_setups: Vec<Block>,
    /// The heap space that setup messages take.
    setup_bytes: usize,
    /// The heap block of each stored call, indexed by `CallId`.
    blocks: Vec<Option<Block>>,
    /// Indexed by `WorkerId`.
    replies: Vec<ReplySender>,
    protocol: ParentProtocol,
    malloc_tuner: MallocTuner,
}

impl ParentEndpoint {
    /// Creates a segment with `workers` slots. `setup_message` is the encoded configuration that
    /// each worker reads first. It stays in the heap, with 0 as a placeholder for a call id, so
    /// that replacement workers can read it too.
    pub fn create(workers: usize, setup_message: &[u8]) -> Result<Self, Error> {
        let layout = Layout::new(workers);
        let (segment, segment_address) = Segment::create(layout.mapped_bytes())?;
        let (blocking_wakeup, wakeup_address) = BlockingWakeup::create()?;
        // SAFETY: The segment is new and private to this endpoint, and workers only read its heap.
        let mut heap = unsafe { Heap::new(layout.heap_offset()) };
        let setup = heap.store(&segment, 0, MessageParts::without_attachments(setup_message))?;
        for worker in 0..workers {
            segment.store(layout.setup_block_offset(worker), setup.index.into(), Release);
        }
        segment.store(MAGIC_OFFSET, MAGIC, Release);
        Ok(ParentEndpoint {
            // SAFETY: No worker has the address yet, and the contract of `WorkerEndpoint::open`
            // allows one worker for each slot.
            protocol: unsafe { ParentProtocol::new(layout, &segment) },
            latest_setup: setup,
            slot_setups: vec![setup; workers],
            setup_bytes: heap.live_bytes(),
            segment: Arc::new(segment),
            blocking_wakeup: Arc::new(blocking_wakeup),
            address: format!("{segment_address}|{wakeup_address}"),
            layout,
            heap,
            blocks: Vec::new(),
            replies: (0..workers).map(|it| ReplySender::new(layout.reply_list(it))).collect(),
            malloc_tuner: MallocTuner::default(),
        })
    }

    /// Returns the string that a worker passes to `WorkerEndpoint::open`. It holds the addresses of
    /// the segment and of the blocking wake-up, separated by `|`.
    pub fn address(&self) -> &str {
        &self.address
    }

    /// Stores the setup message for workers that start from now on.
    pub fn replace_setup(&mut self, setup_message: &[u8]) -> Result<(), Error> {
        let call_bytes = self.stored_bytes();
        let parts = MessageParts::without_attachments(setup_message);
        let setup = self.heap.store(&self.segment, 0, parts)?;
        self.setup_bytes = self.heap.live_bytes() - call_bytes;
        let old = std::mem::replace(&mut self.latest_setup, setup);
        self.free_setup_if_unused(old);
        Ok(())
    }

    /// Gives a slot the latest setup message, for the worker that is about to be spawned there.
    ///
    /// # Safety
    ///
    /// The slot has no worker, which could still be reading the message that this may free.
    pub unsafe fn renew_setup(&mut self, worker: WorkerId) {
        let offset = self.layout.setup_block_offset(worker);
        self.segment.store(offset, self.latest_setup.index.into(), Release);
        let old = std::mem::replace(&mut self.slot_setups[worker], self.latest_setup);
        self.free_setup_if_unused(old);
    }

    fn free_setup_if_unused(&mut self, setup: Block) {
        if setup != self.latest_setup && !self.slot_setups.contains(&setup) {
            let call_bytes = self.stored_bytes();
            // SAFETY: No slot names the block any more, and by the contract of `renew_setup` the
            // workers that were given it are gone. Nothing can name it again to free it twice.
            unsafe { self.heap.free(&self.segment, setup) };
            self.setup_bytes = self.heap.live_bytes() - call_bytes;
        }
    }

    /// Copies a call's encoded arguments into the heap, where they stay until `discard`.
    pub fn store(&mut self, call: CallId, parts: MessageParts) -> Result<(), Error> {
        if call as usize >= self.blocks.len() {
            self.blocks.resize(call as usize + 1, None);
        }
        // With an id in use twice, the first result would free a block that is still on offer.
        if self.blocks[call as usize].is_some() {
            return Err(Error::Damaged("a call's id is in use"));
        }
        self.blocks[call as usize] = Some(self.heap.store(&self.segment, call, parts)?);
        Ok(())
    }

    /// Returns the heap space that stored calls and replies take.
    pub fn stored_bytes(&self) -> usize {
        self.heap.live_bytes() - self.setup_bytes
    }

    /// Frees a call's heap block, if it has one.
    ///
    /// # Safety
    ///
    /// No worker is reading the call or can still claim it: the call is on no offer queue, and any
    /// worker that claimed it has sent its result or has exited.
    pub unsafe fn discard(&mut self, call: CallId) {
        if let Some(block) = self.blocks.get_mut(call as usize).and_then(Option::take) {
            // SAFETY: `take` yields a block only once, and the caller rules out any reader.
            unsafe { self.heap.free(&self.segment, block) };
        }
    }

    /// Receives frames from one worker. See [`ParentProtocol::receive`].
    pub fn receive(
        &mut self,
        worker: WorkerId,
        into: &mut [u8],
        on_frame: impl FnMut(Frame) -> bool,
    ) -> Result<Option<usize>, Error> {
        self.replies[worker].free_released(&self.segment, &mut self.heap);
        self.protocol.receive(&*self.segment, worker, into, on_frame)
    }

    /// Answers one of the worker's requests. Returns true if it needs an event-loop wake-up.
    pub fn send_reply(
        &mut self,
        worker: WorkerId,
        tag: u64,
        parts: MessageParts,
    ) -> Result<bool, Error> {
        self.replies[worker].send(&self.segment, &mut self.heap, tag, parts)
    }

    /// Drops the body of each worker's next frame whose payload has at least `len` bytes.
    pub fn drop_bodies_of_at_least(&mut self, len: usize) {
        self.protocol.drop_bodies_of_at_least(len);
    }

    /// Fills `into` with the next bytes of the attachments of the worker's last received frame.
    pub fn read_attachment(&mut self, worker: WorkerId, into: &mut [u8]) -> Result<(), Error> {
        self.malloc_tuner.record_attachment(into.len());
        self.protocol.read_attachment(&*self.segment, worker, into)
    }

    /// Returns what the segment shows of the worker's progress since the previous call of this
    /// method.
    pub fn activity(&mut self, worker: WorkerId) -> WorkerActivity {
        self.protocol.activity(&*self.segment, worker)
    }

    /// Stops reading the worker's ring buffer, whose contents cannot be trusted, until
    /// `reset_slot`.
    pub fn stop_reading(&mut self, worker: WorkerId) {
        self.protocol.stop_reading(worker);
    }

    /// Prepares a slot for a replacement worker.
    ///
    /// # Safety
    ///
    /// The slot's previous worker has exited, and its replacement has not started.
    pub unsafe fn reset_slot(&mut self, worker: WorkerId) {
        // SAFETY: The caller guarantees that the slot has no worker.
        unsafe {
            self.protocol.reset_slot(&*self.segment, worker);
            self.replies[worker].reset(&self.segment, &mut self.heap);
        }
        self.layout.deadline(worker).reset(&*self.segment);
        self.segment.store(self.layout.exit_code_offset(worker), 0, Release);
    }

    /// Returns the code that the slot's worker gave `WorkerEndpoint::announce_exit_code`, if any.
    pub fn announced_exit_code(&self, worker: WorkerId) -> Option<u64> {
        self.segment.load(self.layout.exit_code_offset(worker), Acquire).checked_sub(1)
    }

    /// Spins briefly, and returns true if there is something to receive. If it returns false, the
    /// worker that sends the next frame sends an event-loop wake-up too.
    pub fn wait(&mut self) -> bool {
        self.protocol.wait(&*self.segment)
    }

    /// Blocks this thread until a frame or a blocking wake-up arrives, or `timeout` passes. Returns
    /// true if there is something to receive.
    pub fn block(&mut self, timeout: Duration) -> bool {
        self.protocol.block(&*self.segment, || self.blocking_wakeup.wait(timeout))
    }

    /// Returns the blocking wake-up, with which another thread can end `block`.
    pub fn blocking_wakeup(&self) -> Arc<BlockingWakeup> {
        self.blocking_wakeup.clone()
    }

    /// Asks a worker to exit once its own offer queue is empty.
    pub fn dismiss(&mut self, worker: WorkerId, dismissal: Dismissal) {
        self.protocol.dismiss(&*self.segment, worker, dismissal);
    }

    /// Sets the word that the call's worker reads with `WorkerEndpoint::control_word`. Does nothing
    /// if the call is not stored.
    pub fn set_control_word(&self, call: CallId, word: u64) -> Result<(), Error> {
        let block = self.blocks.get(call as usize).copied().flatten();
        let Some(block) = block else { return Ok(()) };
        // SAFETY: `discard` removes a block from `blocks` when it frees it.
        unsafe { self.heap.set_control_word(&self.segment, block, word) }
    }

    pub fn deadlines(&self) -> Deadlines {
        Deadlines { segment: self.segment.clone(), layout: self.layout }
    }

    /// Returns the next worker to which the caller must send an event-loop wake-up.
    pub fn poll_wake(&mut self) -> Option<WorkerId> {
        self.protocol.poll_wake(&*self.segment)
    }
}

impl OfferQueues for ParentEndpoint {
    fn offer(&mut self, queue: OfferQueueId, call: CallId) {
        let block = self.blocks[call as usize].expect("an offered call has a payload");
        // SAFETY: `store` has filled the block. Only `discard` frees it, and its caller guarantees
        // that no worker can still read the call.
        unsafe { self.protocol.offer(&*self.segment, queue, block.index) };
    }

    fn recall(&mut self, queue: OfferQueueId) -> bool {
        self.protocol.recall(&*self.segment, queue)
    }

    fn take_claim(&mut self, queue: OfferQueueId) -> Option<WorkerId> {
        self.protocol.take_claim(&*self.segment, queue)
    }
}
