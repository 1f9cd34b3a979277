//! A worker's half of the protocol: it claims offers, sends frames, and works out when the parent
//! needs a wake-up. `WorkerEndpoint` wraps it.

use std::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::channel::Error;
use crate::channel::frame::{FrameKind, MessageParts, Sender, Timestamps};
use crate::channel::layout::{BLOCKED_FLAG, EVENT_LOOP_FLAG, Layout};
use crate::channel::memory::Memory;
use crate::channel::offer_queue::OfferConsumer;
use crate::channel::sleep::Spinner;

/// The outcome of [`WorkerProtocol::claim`].
#[derive(Debug, PartialEq, Eq)]
pub enum Claim {
    /// The worker has claimed the call in heap block `block`. `waited` is true if no offer was open
    /// at the first attempt.
    Call { block: u32, waited: bool },
    /// The worker must try again after its next event-loop wake-up.
    Sleep,
    /// The parent has asked the worker to exit (a `Dismissal`), and its own offer queue is empty.
    End,
}

/// What remains to be done after a `send` or a `flush`.
#[derive(Debug, PartialEq, Eq)]
pub struct Sent {
    /// The parent needs an event-loop wake-up.
    pub wake_event_loop: bool,
    /// The parent needs a blocking wake-up.
    pub wake_blocked: bool,
    /// Some bytes did not fit in the ring buffer. The worker must call `flush` until this field is
    /// false or `flush` returns `None`.
    pub backlog: bool,
}

/// A timer in a worker that is waiting for a call may send a frame at any time. So the worker has
/// one sleep flag for calls and another for room in its ring buffer, and sending clears neither. A
/// wake-up that the worker has requested therefore always arrives.
pub struct WorkerProtocol {
    layout: Layout,
    worker: usize,
    consumer: OfferConsumer,
    sender: Sender,
    /// Whether part of a result did not fit in the ring buffer, and waits in `sender`'s backlog. It
    /// is cleared when the backlog is empty.
    has_unsent_result: bool,
    pub spinner: Spinner,
}

impl WorkerProtocol {
    /// # Safety
    ///
    /// - Every method is given the memory for which a `ParentProtocol` with the same `layout` was
    ///   made, and `worker` is a slot of that layout.
    /// - No other `WorkerProtocol` has used that slot since the parent created or last reset it.
    pub unsafe fn new(layout: Layout, worker: usize) -> Self {
        WorkerProtocol {
            layout,
            worker,
            consumer: OfferConsumer::new(
                worker as u32,
                layout.offer_queue(worker),
                layout.offer_queue(layout.workers),
            ),
            // SAFETY: The caller guarantees that the ring buffer has had no writer since its reset.
            sender: unsafe { Sender::new(layout.ring_buffer(worker)) },
            has_unsent_result: false,
            spinner: Spinner::default(),
        }
    }

    /// Claims the next call, and spins briefly if none is on offer. Claims nothing while there is a
    /// backlog; the parent wakes the worker when the ring buffer has room for it.
    pub fn claim(&mut self, memory: &impl Memory) -> Claim {
        if self.sender.has_backlog() {
            return Claim::Sleep;
        }
        let flag = self.layout.calls_flag(self.worker);
        let dismissal_offset = self.layout.dismissal_offset(self.worker);
        let mut waited = false;
        loop {
            flag.clear(memory);
            // Read the dismissal before the queues, so that a call that was assigned before the
            // dismissal is still found.
            let is_dismissed = memory.load(dismissal_offset, Acquire) != 0;
            if is_dismissed {
                self.consumer.ignore_shared();
            }
            if let Some(block) = self.consumer.claim(memory) {
                return Claim::Call { block, waited };
            }
            // A worker that is finishing several calls may still be assigned one that those need.
            if is_dismissed && flag.prepare_to_sleep(memory, || self.consumer.has_offer(memory)) {
                return Claim::End;
            }
            waited = true;
            let mut is_ready =
                || self.consumer.has_offer(memory) || memory.load(dismissal_offset, Acquire) != 0;
            if !self.spinner.wait(&mut is_ready) && flag.prepare_to_sleep(memory, is_ready) {
                return Claim::Sleep;
            }
        }
    }

    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: FrameKind,
        call: u32,
        timestamps: Timestamps,
        parts: MessageParts,
    ) -> Result<Sent, Error> {
        self.sender.send(memory, kind, call, timestamps, parts)?;
        self.has_unsent_result |=
            matches!(kind, FrameKind::Returned | FrameKind::Threw) && self.sender.has_backlog();
        Ok(self.finish_send(memory))
    }

    /// Sends more of the backlog. Returns `None` if the ring buffer stays full, and the parent then
    /// wakes the worker when there is room.
    pub fn flush(&mut self, memory: &impl Memory) -> Option<Sent> {
        let mut is_ready = || self.sender.has_room(memory);
        if !is_ready()
            && !self.spinner.wait(&mut is_ready)
            && self.layout.room_flag(self.worker).prepare_to_sleep(memory, is_ready)
        {
            return None;
        }
        self.sender.flush(memory);
        Some(self.finish_send(memory))
    }

    /// Publishes how much of a result is unsent, and takes the parent's requests for a wake-up.
    fn finish_send(&mut self, memory: &impl Memory) -> Sent {
        if self.has_unsent_result {
            let unsent = self.sender.backlog_len() as u64;
            memory.store(self.layout.unsent_result_offset(self.worker), unsent, Relaxed);
            self.has_unsent_result = unsent > 0;
        }
        memory.fence();
        let (wake_event_loop, wake_blocked) =
            (EVENT_LOOP_FLAG.take_request(memory), BLOCKED_FLAG.take_request(memory));
        Sent { wake_event_loop, wake_blocked, backlog: self.sender.has_backlog() }
    }
}
