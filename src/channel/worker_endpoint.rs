//! A worker's end of the channel, which lib/worker drives through `binding`. It claims calls, sets
//! their deadlines and sends frames. Times are in microseconds.
//!
//! Most methods act on the current call, which is the one that was claimed or selected last.

use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use super::Error;
use super::concurrent_calls::{ClaimedCall, ConcurrentCalls};
use super::frame::{FrameKind, MessageParts};
use super::heap::StoredCall;
use super::layout::{Layout, MAGIC, MAGIC_OFFSET};
use super::malloc_tuning::MallocTuner;
use super::memory::Memory;
use super::protocol::{Claim, Sent, WorkerProtocol};
use super::replies::ReplyReceiver;
use super::segment::Segment;
use crate::os;

/// How long a worker may run one call after another before its event loop gets a turn.
const YIELD_INTERVAL_US: u64 = 1000;
/// About 35 years. A call that has no timeout but can be aborted gets this timeout, because the
/// parent stops a running call by marking its deadline as overdue.
const MAX_TIMEOUT_US: u64 = 1 << 50;
/// This many calls with no wait between them count as a burst, after which the worker spins again
/// before it sleeps. `Spinner::reset` in sleep.rs says why.
const BURST_CALLS: u64 = 3;

/// The outcome of [`WorkerEndpoint::claim_next`], or of a wait for a reply.
#[derive(Debug, PartialEq, Eq)]
pub enum Next {
    /// There is a call or a reply whose payload has this length. If the caller's buffer was too
    /// short, the caller must fetch a call's payload with `read`, or ask for the reply again.
    Message(usize),
    /// The caller must try again after a turn of the event loop.
    Yield,
    /// The caller must try again after the next event-loop wake-up.
    Sleep,
    /// The parent has asked the worker to exit (a `Dismissal`), and its own offer queue is empty.
    End,
}

pub struct WorkerEndpoint {
    segment: Segment,
    blocking_wakeup: os::BlockingWakeup,
    layout: Layout,
    worker: usize,
    protocol: WorkerProtocol,
    /// Before the first claim, this is the setup message, which holds the worker's configuration.
    current: ClaimedCall,
    /// Set by the first `add_concurrent_call`.
    concurrent: Option<ConcurrentCalls>,
    replies: ReplyReceiver,
    calls_since_wait: u64,
    malloc_tuner: MallocTuner,
    /// The time of the first `claim_next` or `next_reply` since the event loop's last turn. It is
    /// `None` after either has sent the caller back to the event loop.
    busy_since_us: Option<u64>,
}

impl WorkerEndpoint {
    /// Opens the segment as the worker in slot `worker`, of a farm that has `workers` slots.
    ///
    /// # Safety
    ///
    /// - `address` is the [`address`](super::ParentEndpoint::address) of an endpoint that was
    ///   created for `workers` slots. On Unix it holds descriptor numbers: in a worker process they
    ///   are those of the inherited copies, and the descriptors stay open during this call.
    /// - No other endpoint has been opened for that slot since the parent created or last reset it.
    pub unsafe fn open(address: &str, workers: usize, worker: usize) -> Result<Self, Error> {
        let layout = Layout::new(workers);
        let (segment_address, wakeup_address) =
            address.split_once('|').ok_or(Error::Damaged("the address is of another version"))?;
        // SAFETY: The caller guarantees that `address` is the parent's, and that its descriptors
        // are open. Its first part names the segment.
        let segment = unsafe { Segment::open(segment_address, layout.mapped_bytes()) }?;
        if segment.load(MAGIC_OFFSET, Acquire) != MAGIC || worker >= workers {
            return Err(Error::Damaged("this is not the segment of this worker's farm"));
        }
        let setup_block = segment.load(layout.setup_block_offset(worker), Acquire) as u32;
        // SAFETY: The parent frees a slot's setup message only while the slot has no worker.
        let stored = unsafe { StoredCall::find(&segment, layout.heap_offset(), setup_block) }?;
        Ok(WorkerEndpoint {
            current: ClaimedCall { stored, started_us: 0, due_us: 0 },
            concurrent: None,
            segment,
            // SAFETY: The caller guarantees that `address` is the parent's, and that its
            // descriptors are open. Its second part names the wake-up.
            blocking_wakeup: unsafe { os::BlockingWakeup::open(wakeup_address) }?,
            layout,
            worker,
            // SAFETY: `worker` was checked above. The caller guarantees that the layout is the
            // parent's, and that the slot has no other endpoint.
            protocol: unsafe { WorkerProtocol::new(layout, worker) },
            replies: ReplyReceiver::new(layout.reply_list(worker), layout.heap_offset()),
            calls_since_wait: 0,
            malloc_tuner: MallocTuner::default(),
            busy_since_us: None,
        })
    }

    pub fn payload_len(&self) -> usize {
        self.current.stored.len
    }

    /// Copies the current call's payload into `into`. Copies nothing if `into` is too short.
    ///
    /// # Safety
    ///
    /// The current call's result has not been sent. After that, the parent may reuse the block of
    /// the segment's heap that holds the call.
    pub unsafe fn read(&self, into: &mut [u8]) -> Result<(), Error> {
        let Some(into) = into.get_mut(..self.current.stored.len) else { return Ok(()) };
        // SAFETY: `into` has the payload's length, and the caller has not sent the result.
        unsafe { self.current.stored.read(&self.segment, into) }
    }

    /// Fills `into` with the next bytes of the current call's attachments.
    ///
    /// # Safety
    ///
    /// - The current call's result has not been sent.
    /// - `into` is no longer than the unread part of the attachments.
    pub unsafe fn read_attachment(&mut self, into: &mut [u8]) -> Result<(), Error> {
        self.malloc_tuner.record_attachment(into.len());
        // SAFETY: The caller guarantees the length of `into`, and has not sent the result.
        unsafe { self.current.stored.read_attachment(&self.segment, into) }
    }

    /// Claims the next call, and copies its payload into `into` if it fits.
    pub fn claim_next(&mut self, into: &mut [u8]) -> Result<Next, Error> {
        let now_us = os::now_us();
        if self.must_yield(now_us) {
            return Ok(Next::Yield);
        }
        match self.protocol.claim(&self.segment) {
            Claim::Call { block, waited } => {
                // SAFETY: This worker has just claimed the call, so it has sent no result for it.
                unsafe {
                    self.current.stored =
                        StoredCall::find(&self.segment, self.layout.heap_offset(), block)?;
                    self.read(into)?;
                }
                (self.current.started_us, self.calls_since_wait) =
                    if waited { (os::now_us(), 1) } else { (now_us, self.calls_since_wait + 1) };
                if self.calls_since_wait == BURST_CALLS {
                    self.protocol.spinner.reset();
                }
                Ok(Next::Message(self.current.stored.len))
            }
            Claim::Sleep => {
                (self.busy_since_us, self.calls_since_wait) = (None, 0);
                Ok(Next::Sleep)
            }
            Claim::End => Ok(Next::End),
        }
    }

    fn must_yield(&mut self, now_us: u64) -> bool {
        let busy_us = now_us.wrapping_sub(*self.busy_since_us.get_or_insert(now_us));
        self.busy_since_us.take_if(|_| busy_us > YIELD_INTERVAL_US).is_some()
    }

    /// Spins briefly for a reply, and copies the payload of the oldest into `into` if it fits.
    pub fn next_reply(&mut self, into: &mut [u8]) -> Result<Next, Error> {
        if self.must_yield(os::now_us()) {
            return Ok(Next::Yield);
        }
        if !self.replies.wait(&self.segment) {
            self.busy_since_us = None;
            return Ok(Next::Sleep);
        }
        self.replies.read(&self.segment, into).map(Next::Message)
    }

    /// Works like `next_reply`, but blocks until there is a reply or about `limit` has passed.
    pub fn block_for_reply(&mut self, into: &mut [u8], limit: Duration) -> Result<Next, Error> {
        if !self.replies.block(&self.segment, limit) {
            return Ok(Next::Sleep);
        }
        self.replies.read(&self.segment, into).map(Next::Message)
    }

    /// Fills `into` with the next bytes of the oldest reply's attachments.
    ///
    /// # Safety
    ///
    /// `into` is no longer than the unread part of the attachments.
    pub unsafe fn read_reply_attachment(&mut self, into: &mut [u8]) -> Result<(), Error> {
        self.malloc_tuner.record_attachment(into.len());
        // SAFETY: The caller guarantees the length of `into`, and the reply has not been released.
        unsafe { self.replies.oldest(&self.segment)?.read_attachment(&self.segment, into) }
    }

    /// Lets the parent free the oldest reply, and returns that reply's tag.
    pub fn release_reply(&mut self) -> Result<u64, Error> {
        self.replies.release(&self.segment)
    }

    /// Lets the current call go on beside calls that are claimed later, and returns its id. If
    /// another call becomes overdue, the worker is not killed for `grace_us`.
    pub fn add_concurrent_call(&mut self, grace_us: u64) -> u32 {
        let create = || {
            ConcurrentCalls::new(self.layout.deadline(self.worker), grace_us.min(MAX_TIMEOUT_US))
        };
        self.concurrent.get_or_insert_with(create).add(&self.segment, self.current);
        self.current.stored.call
    }

    /// Makes a concurrent call the current one. Panics if its result has been sent.
    pub fn select_call(&mut self, call: u32) {
        let selected = self.concurrent.as_ref().and_then(|calls| calls.get(call));
        self.current = selected.expect("a running call");
    }

    /// Sets the current call's deadline. The parent can then also end the call early, with
    /// `Deadlines::expire`. A concurrent call's deadline is sent as a frame too.
    pub fn set_deadline(&mut self, timeout_us: u64) -> Option<Sent> {
        let due_us = os::now_us() + timeout_us.min(MAX_TIMEOUT_US);
        // Consecutive deadlines must differ, because the parent uses one to identify a call.
        self.current.due_us = due_us + u64::from(due_us == self.current.due_us);
        let Some(calls) = &mut self.concurrent else {
            let deadline = self.layout.deadline(self.worker);
            deadline.set_grace_until(&self.segment, 0);
            deadline.set(&self.segment, self.current.due_us);
            return None;
        };
        if timeout_us >= MAX_TIMEOUT_US {
            calls.add(&self.segment, self.current);
            return None;
        }
        // The frame goes first, so that the parent has it by the time the deadline can pass.
        let (current, empty) = (self.current, MessageParts::without_attachments(&[]));
        let times = [current.started_us, current.due_us];
        let sent = self.protocol.send(
            &self.segment,
            FrameKind::Deadline,
            current.stored.call,
            times,
            empty,
        );
        calls.add_with_deadline(&self.segment, current);
        sent.ok().map(|sent| self.wake_blocked_parent(sent))
    }

    /// Asks the parent not to kill this worker until `grace_us` after the current call's deadline,
    /// so that the worker can clean up and exit by itself.
    pub fn request_grace_period(&mut self, grace_us: u64) {
        if let Some(calls) = &mut self.concurrent {
            return calls.request_grace_period(&self.segment, self.current.stored.call);
        }
        self.layout
            .deadline(self.worker)
            .set_grace_until(&self.segment, self.current.due_us + grace_us.min(MAX_TIMEOUT_US));
    }

    /// Returns the microseconds until the current call is overdue, or 0 if its deadline has passed.
    pub fn time_left_us(&self) -> u64 {
        (self.current.due_us + 1).saturating_sub(os::now_us())
    }

    /// Clears the current call's deadline. Returns false if the call is overdue, and the worker
    /// must then send no result for it. A worker that runs one call at a time must also claim no
    /// other.
    pub fn clear_deadline(&mut self) -> bool {
        let (due_us, now_us) = (self.current.due_us, os::now_us());
        match &mut self.concurrent {
            Some(calls) => calls.clear_deadline(&self.segment, self.current, now_us),
            None => self.layout.deadline(self.worker).finish(&self.segment, due_us, now_us),
        }
    }

    /// Returns the control word that the parent last set for the current call, or 0. The word
    /// reports an abort, and how much of the call's stream has been read.
    ///
    /// # Safety
    ///
    /// The current call's result has not been sent.
    pub unsafe fn control_word(&self) -> Result<u64, Error> {
        // SAFETY: The caller has not sent the result.
        unsafe { self.current.stored.control_word(&self.segment) }
    }

    /// Sends a frame that carries the current call's id. Sends the parent a blocking wake-up if it
    /// needs one, and leaves an event-loop wake-up to the caller.
    pub fn send(&mut self, kind: FrameKind, parts: MessageParts) -> Result<Sent, Error> {
        parts.checked_len()?;
        let now_us = os::now_us();
        // The time spent on loading the module and on `setup` is not part of the call's run time.
        if kind == FrameKind::Ready {
            self.current.started_us = now_us;
        }
        let sent = self.protocol.send(
            &self.segment,
            kind,
            self.current.stored.call,
            [self.current.started_us, now_us],
            parts,
        )?;
        if let (Some(calls), FrameKind::Returned | FrameKind::Threw) = (&mut self.concurrent, kind)
        {
            calls.remove(&self.segment, self.current.stored.call);
        }
        Ok(self.wake_blocked_parent(sent))
    }

    /// Sends more of the bytes that did not fit in the ring buffer. Returns `None` if the ring
    /// buffer stays full, and the parent then wakes the worker when there is room.
    pub fn flush(&mut self) -> Option<Sent> {
        self.protocol.flush(&self.segment).map(|sent| self.wake_blocked_parent(sent))
    }

    /// Returns why the parent has asked this worker to exit, as the number of a `Dismissal`.
    pub fn dismissal(&self) -> u64 {
        self.segment.load(self.layout.dismissal_offset(self.worker), Acquire)
    }

    /// Records the code with which this worker is about to exit.
    pub fn announce_exit_code(&self, code: u8) {
        self.segment.store(self.layout.exit_code_offset(self.worker), u64::from(code) + 1, Release);
    }

    fn wake_blocked_parent(&self, sent: Sent) -> Sent {
        if sent.wake_blocked {
            self.blocking_wakeup.wake();
        }
        sent
    }
}
