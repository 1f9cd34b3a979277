use std::sync::atomic::Ordering::{Relaxed, Release};

use crate::channel::Error;
use crate::channel::frame::{Frame, Received, Receiver};
use crate::channel::layout::{BLOCKED_FLAG, Dismissal, EVENT_LOOP_FLAG, Layout};
use crate::channel::memory::Memory;
use crate::channel::offer_queue::OfferProducer;
use crate::channel::sleep::{SleepFlag, Spinner};
use crate::scheduler::{OfferQueueId, WorkerActivity, WorkerId};

pub struct ParentProtocol {
    layout: Layout,
    queues: Vec<OfferProducer>,
    last_sequence: u64,
    /// `None` for a ring that was found damaged, until its worker is replaced.
    receivers: Vec<Option<Receiver>>,
    /// Lanes with offers that a sleeping worker may not have seen.
    changed_queues: Vec<OfferQueueId>,
    /// Workers whose bell must be rung.
    workers_to_wake: Vec<WorkerId>,
    /// Each worker's `unsent_at` word, at the last look.
    last_unsent: Vec<u64>,
    pub spinner: Spinner,
}

fn any_readable(receivers: &mut [Option<Receiver>], memory: &impl Memory) -> bool {
    receivers.iter_mut().flatten().any(|receiver| receiver.refresh(memory).unwrap_or(true))
}

impl ParentProtocol {
    /// # Safety
    ///
    /// - Every method is given `memory`, which no worker has used yet.
    /// - Only this value and one `WorkerProtocol` for each slot use the ring buffers of `layout`.
    pub unsafe fn new(layout: Layout, memory: &impl Memory) -> Self {
        // SAFETY: The caller guarantees that the ring buffers are unused and get no other reader.
        let receiver =
            |worker| Some(unsafe { Receiver::reset(layout.ring_buffer(worker), memory) });
        ParentProtocol {
            layout,
            queues: (0..=layout.workers)
                .map(|queue| OfferProducer::new(layout.offer_queue(queue)))
                .collect(),
            last_sequence: 0,
            receivers: (0..layout.workers).map(receiver).collect(),
            changed_queues: Vec::new(),
            workers_to_wake: Vec::new(),
            last_unsent: vec![0; layout.workers],
            spinner: Spinner::default(),
        }
    }

    pub fn offer(&mut self, memory: &impl Memory, queue: OfferQueueId, block: u32) {
        self.last_sequence += 1;
        self.queues[queue].offer(memory, block, self.last_sequence);
        if self.changed_queues.last() != Some(&queue) {
            self.changed_queues.push(queue);
        }
    }

    pub fn recall(&mut self, memory: &impl Memory, queue: OfferQueueId) -> bool {
        self.queues[queue].recall(memory)
    }

    pub fn take_claim(&mut self, memory: &impl Memory, queue: OfferQueueId) -> Option<WorkerId> {
        self.queues[queue].take_claim(memory).map(|worker| worker as WorkerId)
    }

    /// Passes the worker's frames to `take` for as long as they fit in `into`, one after another.
    /// One with attachments is the last. Returns the length of the frame that did not fit, if any.
    pub fn receive(
        &mut self,
        memory: &impl Memory,
        worker: WorkerId,
        into: &mut [u8],
        mut on_frame: impl FnMut(Frame) -> bool,
    ) -> Result<Option<usize>, Error> {
        let Some(receiver) = &mut self.receivers[worker] else { return Ok(None) };
        let mut used = 0;
        let outcome = receiver.refresh(memory).and_then(|_| {
            loop {
                match receiver.receive(memory, &mut into[used..])? {
                    Received::Frame(frame) if on_frame(frame) && frame.attachments_len == 0 => {
                        used += frame.len
                    }
                    Received::Frame(_) | Received::Nothing => return Ok(None),
                    Received::BufferTooSmall(len) => return Ok(Some(len)),
                }
            }
        });
        if receiver.release(memory) {
            memory.fence();
            if self.layout.room_flag(worker).take_request(memory) {
                self.workers_to_wake.push(worker);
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
        let unsent = memory.load(self.layout.unsent_result_offset(worker), Relaxed);
        if std::mem::replace(&mut self.last_unsent[worker], unsent) == unsent && unsent > 0 {
            WorkerActivity::Withholding
        } else if self.layout.calls_flag(worker).is_set(memory) {
            WorkerActivity::Listening
        } else {
            WorkerActivity::None
        }
    }

    /// Stops reading a ring that cannot be trusted.
    pub fn ignore(&mut self, worker: WorkerId) {
        self.receivers[worker] = None;
    }

    /// Prepares a slot for a replacement worker.
    ///
    /// # Safety
    ///
    /// The slot's previous worker sends nothing more, and its replacement has not started.
    pub unsafe fn reset(&mut self, memory: &impl Memory, worker: WorkerId) {
        // SAFETY: The caller guarantees that the old writer is gone, and the old reader is dropped
        // here. The contract of `new` covers `memory`.
        let receiver = unsafe { Receiver::reset(self.layout.ring_buffer(worker), memory) };
        self.receivers[worker] = Some(receiver);
        memory.store(self.layout.dismissal_offset(worker), 0, Release);
        memory.store(self.layout.unsent_result_offset(worker), 0, Relaxed);
        self.layout.calls_flag(worker).clear(memory);
        self.layout.room_flag(worker).clear(memory);
    }

    /// Waits briefly for a frame. If none comes it returns false, and the next one rings the bell.
    pub fn wait(&mut self, memory: &impl Memory) -> bool {
        self.wait_with(EVENT_LOOP_FLAG, memory)
    }

    /// Waits for a frame with `sleep`, which must return when the alarm rings, and may do so sooner.
    /// False if none has come. No bell rings until the next `wait`.
    pub fn block(&mut self, memory: &impl Memory, sleep: impl FnOnce()) -> bool {
        if self.wait_with(BLOCKED_FLAG, memory) {
            return true;
        }
        sleep();
        BLOCKED_FLAG.clear(memory);
        any_readable(&mut self.receivers, memory)
    }

    fn wait_with(&mut self, flag: SleepFlag, memory: &impl Memory) -> bool {
        let mut is_ready = || any_readable(&mut self.receivers, memory);
        EVENT_LOOP_FLAG.clear(memory);
        if is_ready() || self.spinner.wait(&mut is_ready) {
            return true;
        }
        let asleep = flag.prepare_to_sleep(memory, is_ready);
        if !asleep {
            flag.clear(memory);
        }
        !asleep
    }

    /// Tells a worker to leave once it finds nothing to claim.
    pub fn dismiss(&mut self, memory: &impl Memory, worker: WorkerId, dismissal: Dismissal) {
        memory.store(self.layout.dismissal_offset(worker), dismissal as u64, Release);
        self.changed_queues.push(worker);
    }

    /// A worker whose bell must be rung.
    pub fn poll_wake(&mut self, memory: &impl Memory) -> Option<WorkerId> {
        if !self.changed_queues.is_empty() {
            memory.fence();
        }
        for queue in self.changed_queues.drain(..) {
            let consumers = if queue == self.layout.workers { 0..queue } else { queue..queue + 1 };
            let asleep = |&worker: &usize| self.layout.calls_flag(worker).take_request(memory);
            self.workers_to_wake.extend(consumers.filter(asleep));
        }
        self.workers_to_wake.pop()
    }
}
