//! The parent's half of the protocol: it makes offers, receives frames, and works out which workers
//! need a wake-up. `ParentEndpoint` wraps it.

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
    /// Indexed by `OfferQueueId`.
    queues: Vec<OfferProducer>,
    /// The sequence number of the newest offer on any queue.
    last_sequence: u64,
    /// Indexed by `WorkerId`. An entry is `None` from `stop_reading` until `reset_slot`.
    receivers: Vec<Option<Receiver>>,
    /// The queues whose workers have not been checked for sleep since an offer or a dismissal.
    changed_queues: Vec<OfferQueueId>,
    /// The workers that need an event-loop wake-up, which `poll_wake` returns one by one.
    workers_to_wake: Vec<WorkerId>,
    /// The value of each worker's word at `Layout::unsent_result_offset`, as `activity` last read
    /// it.
    last_unsent: Vec<u64>,
    pub spinner: Spinner,
}

/// Returns whether `receive` has work for any worker. A damaged ring buffer counts, so that
/// `receive` gets to report the error.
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

    /// Offers the call in heap block `block` to the workers of one offer queue.
    ///
    /// # Safety
    ///
    /// The worker that claims the offer copies the block without atomics. So the call must already
    /// be written in full. The block must not be freed until the offer has been recalled, or until
    /// that worker has sent its result or has exited.
    pub unsafe fn offer(&mut self, memory: &impl Memory, queue: OfferQueueId, block: u32) {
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

    /// Copies the payloads of the worker's frames end to end into `into`, and calls `on_frame` for
    /// each frame. Stops when `on_frame` returns false, and after a frame with attachments, which
    /// must be read before the next frame. If a payload does not fit, stops and returns its length.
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
            // `SleepFlag::take_request` needs a fence between the release and itself.
            memory.fence();
            if self.layout.room_flag(worker).take_request(memory) {
                self.workers_to_wake.push(worker);
            }
        }
        outcome
    }

    /// See [`Receiver::drop_body_if_at_least`].
    pub fn drop_bodies_of_at_least(&mut self, len: usize) {
        self.receivers
            .iter_mut()
            .flatten()
            .for_each(|receiver| receiver.drop_body_if_at_least(len));
    }

    /// Fills `into` with the next bytes of the attachments of the worker's last received frame.
    pub fn read_attachment(
        &mut self,
        memory: &impl Memory,
        worker: WorkerId,
        into: &mut [u8],
    ) -> Result<(), Error> {
        let receiver = self.receivers[worker].as_mut();
        receiver.ok_or(Error::Damaged("a ring was given up"))?.read_attachment(memory, into)
    }

    /// Returns what the segment shows of the worker's progress since the previous call of this
    /// method.
    pub fn activity(&mut self, memory: &impl Memory, worker: WorkerId) -> WorkerActivity {
        let unsent = memory.load(self.layout.unsent_result_offset(worker), Relaxed);
        if std::mem::replace(&mut self.last_unsent[worker], unsent) == unsent && unsent > 0 {
            WorkerActivity::ResultStuck
        } else if self.layout.calls_flag(worker).is_set(memory) {
            WorkerActivity::WaitingForCall
        } else {
            WorkerActivity::Unknown
        }
    }

    /// Stops reading the worker's ring buffer, whose contents cannot be trusted, until
    /// `reset_slot`.
    pub fn stop_reading(&mut self, worker: WorkerId) {
        self.receivers[worker] = None;
    }

    /// Prepares a slot for a replacement worker.
    ///
    /// # Safety
    ///
    /// The slot's previous worker sends nothing more, and its replacement has not started.
    pub unsafe fn reset_slot(&mut self, memory: &impl Memory, worker: WorkerId) {
        // SAFETY: The caller guarantees that the old writer is gone, and the old reader is dropped
        // here. The contract of `new` covers `memory`.
        let receiver = unsafe { Receiver::reset(self.layout.ring_buffer(worker), memory) };
        self.receivers[worker] = Some(receiver);
        memory.store(self.layout.dismissal_offset(worker), 0, Release);
        memory.store(self.layout.unsent_result_offset(worker), 0, Relaxed);
        self.layout.calls_flag(worker).clear(memory);
        self.layout.room_flag(worker).clear(memory);
    }

    /// Spins briefly, and returns true if there is something to receive. If it returns false, the
    /// worker that sends the next frame sends an event-loop wake-up too.
    pub fn wait(&mut self, memory: &impl Memory) -> bool {
        self.wait_with(EVENT_LOOP_FLAG, memory)
    }

    /// Spins briefly and then calls `sleep`, which must return on a blocking wake-up and may return
    /// sooner. Returns true if there is something to receive. Workers send no event-loop wake-up
    /// from here until the next `wait`.
    pub fn block(&mut self, memory: &impl Memory, sleep: impl FnOnce()) -> bool {
        if self.wait_with(BLOCKED_FLAG, memory) {
            return true;
        }
        sleep();
        BLOCKED_FLAG.clear(memory);
        any_readable(&mut self.receivers, memory)
    }

    /// Returns true if there is something to receive. Otherwise leaves `flag` set.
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

    /// Asks a worker to exit once its own offer queue is empty.
    pub fn dismiss(&mut self, memory: &impl Memory, worker: WorkerId, dismissal: Dismissal) {
        memory.store(self.layout.dismissal_offset(worker), dismissal as u64, Release);
        // A worker's id is also the id of its own offer queue.
        self.changed_queues.push(worker);
    }

    /// Returns the next worker to which the caller must send an event-loop wake-up.
    pub fn poll_wake(&mut self, memory: &impl Memory) -> Option<WorkerId> {
        if !self.changed_queues.is_empty() {
            // `SleepFlag::take_request` needs a fence after the offers and dismissals.
            memory.fence();
        }
        for queue in self.changed_queues.drain(..) {
            // Every worker claims from the shared queue, which is the last one.
            let consumers = if queue == self.layout.workers { 0..queue } else { queue..queue + 1 };
            let asleep = |&worker: &usize| self.layout.calls_flag(worker).take_request(memory);
            self.workers_to_wake.extend(consumers.filter(asleep));
        }
        self.workers_to_wake.pop()
    }
}
