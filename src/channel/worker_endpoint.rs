//! A worker's end of a segment.

use std::sync::atomic::Ordering::Acquire;

use super::Error;
use super::frame::{Kind, MessageParts};
use super::heap::StoredCall;
use super::layout::{Dismissal, Layout, MAGIC, MAGIC_OFFSET, STARTUP_BLOCK_OFFSET};
use super::malloc_tuning::MallocTuner;
use super::memory::Memory;
use super::protocol::{Claim, Sent, WorkerProtocol};
use super::segment::Segment;
use crate::os;

/// How many microseconds a stream of calls may keep a worker from its event loop.
const YIELD_INTERVAL_US: u64 = 1000;
/// A call that may be cut short, but has no timeout, is due this far on: some decades.
const MAX_TIMEOUT_US: u64 = 1 << 50;
/// This many calls without a wait between them are a stream.
const BURST_CALLS: u64 = 3;

#[derive(Debug, PartialEq, Eq)]
pub enum Next {
    /// A call is claimed. Its payload, this long, is in the buffer if it fits; see `read`.
    Call(usize),
    /// Ask again after a turn of the event loop.
    Yield,
    /// Ask again when the bell rings.
    Sleep,
    End,
}

pub struct WorkerEndpoint {
    segment: Segment,
    blocking_wakeup: os::BlockingWakeup,
    layout: Layout,
    worker: usize,
    protocol: WorkerProtocol,
    /// When the current call began to run.
    call_started_us: u64,
    /// The last deadline set. It differs from the one before, and so names its call.
    due_us: u64,
    /// The call claimed last; at first, the start-up record.
    current: StoredCall,
    /// Calls claimed since the last wait.
    calls_since_wait: u64,
    malloc_tuner: MallocTuner,
    /// When the event loop last had a turn, unless it is having one.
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
        // SAFETY: The caller vouches for `address`, whose first part names the segment.
        let segment = unsafe { Segment::open(segment_address, layout.mapped_bytes()) }?;
        if segment.load(MAGIC_OFFSET, Acquire) != MAGIC || worker >= workers {
            return Err(Error::Damaged("this is not the segment of this worker's farm"));
        }
        let startup = segment.load(STARTUP_BLOCK_OFFSET, Acquire) as u32;
        Ok(WorkerEndpoint {
            // SAFETY: The parent never frees or rewrites the start-up record.
            current: unsafe { StoredCall::find(&segment, layout.heap_offset(), startup) }?,
            segment,
            // SAFETY: The caller vouches for `address`, whose second part names the wake-up.
            blocking_wakeup: unsafe { os::BlockingWakeup::open(wakeup_address) }?,
            layout,
            worker,
            call_started_us: 0,
            due_us: 0,
            // SAFETY: `worker` was checked above. The caller guarantees that the layout is the
            // parent's, and that the slot has no other endpoint.
            protocol: unsafe { WorkerProtocol::new(layout, worker) },
            calls_since_wait: 0,
            malloc_tuner: MallocTuner::default(),
            busy_since_us: None,
        })
    }

    pub fn payload_len(&self) -> usize {
        self.current.len
    }

    /// Copies the current call's payload into `into`. Copies nothing if `into` is too short.
    ///
    /// # Safety
    ///
    /// The current call's result has not been sent. After that, the parent may reuse the block.
    pub unsafe fn read(&self, into: &mut [u8]) -> Result<(), Error> {
        let Some(into) = into.get_mut(..self.current.len) else { return Ok(()) };
        // SAFETY: `into` has the payload's length, and the caller has not sent the result.
        unsafe { self.current.read(&self.segment, into) }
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
        unsafe { self.current.read_attachment(&self.segment, into) }
    }

    pub fn next(&mut self, into: &mut [u8]) -> Result<Next, Error> {
        let now_us = os::now();
        if now_us.wrapping_sub(*self.busy_since_us.get_or_insert(now_us)) > YIELD_INTERVAL_US {
            self.busy_since_us = None;
            return Ok(Next::Yield);
        }
        match self.protocol.claim(&self.segment) {
            Claim::Call { block, waited } => {
                // SAFETY: This worker has just claimed the call, so it has sent no result for it.
                unsafe {
                    self.current =
                        StoredCall::find(&self.segment, self.layout.heap_offset(), block)?;
                    self.read(into)?;
                }
                (self.call_started_us, self.calls_since_wait) =
                    if waited { (os::now(), 1) } else { (now_us, self.calls_since_wait + 1) };
                if self.calls_since_wait == BURST_CALLS {
                    self.protocol.spinner.reset();
                }
                Ok(Next::Call(self.current.len))
            }
            Claim::Sleep => {
                (self.busy_since_us, self.calls_since_wait) = (None, 0);
                Ok(Next::Sleep)
            }
            Claim::End => Ok(Next::End),
        }
    }

    /// Starts the clock of the current call, which the parent may then also cut short.
    pub fn start_clock(&mut self, timeout_us: u64) {
        let due_us = os::now() + timeout_us.min(MAX_TIMEOUT_US);
        self.due_us = due_us + u64::from(due_us == self.due_us);
        let deadline = self.layout.deadline(self.worker);
        deadline.set_grace_until(&self.segment, 0);
        deadline.set(&self.segment, self.due_us);
    }

    /// Gives this worker `grace` to leave by itself if the current call is late.
    pub fn request_grace_period(&self, grace_us: u64) {
        self.layout
            .deadline(self.worker)
            .set_grace_until(&self.segment, self.due_us + grace_us.min(MAX_TIMEOUT_US));
    }

    /// Until the current call is late.
    pub fn time_left(&self) -> u64 {
        (self.due_us + 1).saturating_sub(os::now())
    }

    /// False if the call is late. Nothing more may then be sent or claimed.
    pub fn stop_clock(&self) -> bool {
        self.layout.deadline(self.worker).finish(&self.segment, self.due_us, os::now())
    }

    /// Returns the control word that the parent last set for the current call, or 0.
    ///
    /// # Safety
    ///
    /// The current call's result has not been sent.
    pub unsafe fn control_word(&self) -> Result<u64, Error> {
        // SAFETY: The caller has not sent the result.
        unsafe { self.current.control_word(&self.segment) }
    }

    /// Sends a frame about the current call.
    pub fn send(&mut self, kind: Kind, parts: MessageParts) -> Result<Sent, Error> {
        parts.checked_len()?;
        let now_us = os::now();
        if kind == Kind::Ready {
            self.call_started_us = now_us;
        }
        let sent = self.protocol.send(
            &self.segment,
            kind,
            self.current.call,
            [self.call_started_us, now_us],
            parts,
        );
        Ok(self.wake_blocked_parent(sent))
    }

    /// Sends more of the backlog. `None` if the ring stays full: the bell rings when it has room.
    pub fn flush(&mut self) -> Option<Sent> {
        self.protocol.flush(&self.segment).map(|sent| self.wake_blocked_parent(sent))
    }

    pub fn is_parent_exiting(&self) -> bool {
        let dismissal = self.segment.load(self.layout.dismissal_offset(self.worker), Acquire);
        dismissal == Dismissal::ParentExiting as u64
    }

    fn wake_blocked_parent(&self, sent: Sent) -> Sent {
        if sent.wake_blocked {
            self.blocking_wakeup.wake();
        }
        sent
    }
}
