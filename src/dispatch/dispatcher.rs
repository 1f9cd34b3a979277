//! Takes the scheduler's decisions to the shared memory, and what workers send to the scheduler.

use super::call_timings::CallTimings;
use crate::channel::{
    Dismissal, Error, Frame, FrameKind, MessageParts, OFFER_QUEUE_CAPACITY, ParentEndpoint,
};
use crate::os;
use crate::scheduler::{
    Action, CallId, Config, OfferQueueId, OfferQueues, Policy, Scheduler, StallLimits, StallReport,
    Submission, WorkerExit, WorkerId,
};

const EAGER_BYTES: usize = 4 << 20;

/// Who orders the waiting calls, which decides how many are worth offering ahead.
#[derive(Debug, Clone, Copy)]
pub enum Order {
    Fifo,
    /// Each urgent call takes back the offers that it passes, so they are kept few.
    Priority,
    /// A queue in JavaScript, which is asked only when a worker is idle.
    External,
}

/// The shared memory, or none if a pool in JavaScript carries the calls.
struct Transport(Option<ParentEndpoint>);

impl OfferQueues for Transport {
    fn offer(&mut self, queue: OfferQueueId, call: CallId) {
        if let Some(endpoint) = &mut self.0 {
            endpoint.offer(queue, call);
        }
    }

    fn recall(&mut self, queue: OfferQueueId) -> bool {
        self.0.as_mut().is_some_and(|endpoint| endpoint.recall(queue))
    }

    fn take_claim(&mut self, queue: OfferQueueId) -> Option<WorkerId> {
        self.0.as_mut().map_or(Some(queue), |endpoint| endpoint.take_claim(queue))
    }
}

pub enum Step {
    Act(Action),
    /// Ring this worker's bell.
    Wake(WorkerId),
    /// This worker sent something that makes no sense. Kill it.
    KillForProtocolError(WorkerId),
}

/// Frames read in one go. Their payloads lie end to end in the caller's buffer.
#[derive(Default)]
pub struct Batch {
    pub frames: Vec<(WorkerId, Frame)>,
    /// The buffer length needed by a frame that did not fit.
    pub needs: Option<usize>,
}

pub struct Dispatcher {
    pub scheduler: Scheduler,
    pub timings: CallTimings,
    pub workers: usize,
    transport: Transport,
    /// The worker to read first, so that one with much to say starves no other.
    first_read: WorkerId,
    protocol_violators: Vec<WorkerId>,
    submitted: u32,
}

impl Dispatcher {
    /// Without a `setup_message` record there is no shared memory, and every call is delivered.
    pub fn new(
        workers: usize,
        min_workers: usize,
        policy: Policy,
        max_retries: u32,
        order: Order,
        setup_message: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let max_offers = match order {
            Order::Fifo => OFFER_QUEUE_CAPACITY,
            Order::Priority => OFFER_QUEUE_CAPACITY.min(16 * workers),
            Order::External => 0,
        };
        let endpoint = setup_message
            .map(|setup_message| ParentEndpoint::create(workers, setup_message))
            .transpose()?;
        let uses_segment = endpoint.is_some();
        let config = Config {
            workers,
            min_workers,
            policy,
            max_retries,
            max_offers,
            max_offer_bytes: 2 << 20,
            uses_segment,
        };
        Ok(Dispatcher {
            scheduler: Scheduler::new(config),
            timings: CallTimings::default(),
            transport: Transport(endpoint),
            workers,
            first_read: 0,
            protocol_violators: Vec::new(),
            submitted: 0,
        })
    }

    pub fn endpoint(&mut self) -> Option<&mut ParentEndpoint> {
        self.transport.0.as_mut()
    }

    pub fn submit(&mut self, call: CallId, submission: Submission) {
        self.timings.made(call, os::now_us());
        self.scheduler.handle_call(&mut self.transport, call, submission);
        // Keeps the lanes full while a long loop makes calls, and reads no results.
        self.submitted = self.submitted.wrapping_add(1);
        if self.submitted.is_multiple_of(64) {
            self.scheduler.handle_claims(&mut self.transport);
        }
    }

    pub fn submit_encoded(
        &mut self,
        call: CallId,
        submission: Submission,
        parts: MessageParts,
        delivered: bool,
    ) -> Result<(), Error> {
        self.store(call, parts)?;
        self.submit(call, submission);
        self.scheduler.handle_encoded(call, parts.total_len() as u32, delivered);
        Ok(())
    }

    /// Whether a new call should be encoded at once. Otherwise a backlog of calls that share one
    /// large argument would hold a copy each.
    pub fn has_room(&self) -> bool {
        self.transport.0.as_ref().is_some_and(|endpoint| endpoint.stored_bytes() < EAGER_BYTES)
    }

    fn store(&mut self, call: CallId, parts: MessageParts) -> Result<(), Error> {
        self.transport.0.as_mut().map_or(Ok(()), |endpoint| endpoint.store(call, parts))
    }

    pub fn store_encoded(
        &mut self,
        call: CallId,
        parts: MessageParts,
        delivered: bool,
    ) -> Result<(), Error> {
        self.store(call, parts)?;
        self.scheduler.handle_encoded(call, parts.total_len() as u32, delivered);
        Ok(())
    }

    /// Forgets a call that no worker has. Otherwise returns its worker.
    pub fn cancel(&mut self, call: CallId) -> Option<WorkerId> {
        let worker = self.scheduler.handle_cancel(&mut self.transport, call);
        if worker.is_none() {
            self.discard(call);
        }
        worker
    }

    /// False if the worker was not running that call. A pool's call has no `began` of its own.
    pub fn finish(
        &mut self,
        worker: WorkerId,
        call: CallId,
        began: Option<u64>,
        ended: u64,
    ) -> bool {
        let known = self.scheduler.handle_result(&mut self.transport, worker, call);
        if known {
            if let Some(began) = began {
                self.timings.started(call, began);
            }
            self.timings.ended(call, ended);
            self.discard(call);
        }
        known
    }

    pub fn poll(&mut self) -> Option<Step> {
        if let Some(worker) = self.protocol_violators.pop() {
            return Some(Step::KillForProtocolError(worker));
        }
        if let Some(wake) = self.poll_wake() {
            return Some(wake);
        }
        let action = self.scheduler.poll_action(&mut self.transport);
        match action {
            Some(Action::Reject(ref rejection)) => self.discard(rejection.call),
            Some(Action::Deliver(call)) if self.transport.0.is_none() => {
                self.timings.started(call, os::now_us())
            }
            _ => {}
        }
        action.map(Step::Act).or_else(|| self.poll_wake())
    }

    /// Waits briefly for a frame. If none comes it returns false, and the next one rings the bell.
    pub fn wait(&mut self) -> bool {
        self.transport.0.as_mut().is_some_and(ParentEndpoint::wait)
    }

    /// Reads up to `limit` frames, from one worker or all, and tells the scheduler of them.
    pub fn receive(
        &mut self,
        only: Option<WorkerId>,
        into: &mut [u8],
        limit: usize,
        batch: &mut Batch,
    ) {
        batch.frames.clear();
        batch.needs = None;
        self.first_read = (self.first_read + 1) % self.workers;
        let (first, count) = only.map_or((self.first_read, self.workers), |worker| (worker, 1));
        let mut used = 0;
        for turn in first..first + count {
            let worker = turn % self.workers;
            let Some(endpoint) = &mut self.transport.0 else { break };
            let start = batch.frames.len();
            let outcome = endpoint.receive(worker, &mut into[used..], |frame| {
                batch.frames.push((worker, frame));
                used += frame.len;
                batch.frames.len() < limit
            });
            let fresh = &batch.frames[start..];
            let understood =
                fresh.iter().take_while(|(_, frame)| self.apply(worker, frame)).count();
            match outcome {
                Ok(needs) if understood == fresh.len() => batch.needs = batch.needs.max(needs),
                _ => {
                    batch.frames.truncate(start + understood);
                    self.reject_frames_from(worker);
                    break;
                }
            }
            // A frame larger than the whole buffer gets it grown, before smaller ones can pass.
            if batch.frames.len() == limit || batch.frames.is_empty() && batch.needs.is_some() {
                break;
            }
        }
        self.scheduler.handle_claims(&mut self.transport);
    }

    pub fn read_attachment(&mut self, worker: WorkerId, into: &mut [u8]) -> Result<(), Error> {
        let endpoint = self.transport.0.as_mut().ok_or(Error::Damaged("the farm is closed"))?;
        endpoint.read_attachment(worker, into)
    }

    /// Tells the scheduler that a worker has exited. Its frames must have been read first. Returns
    /// true if the slot is now in back-off, which lasts until `end_backoff`.
    ///
    /// # Safety
    ///
    /// The worker must never write to the segment again, because its ring buffer is reset.
    #[allow(unsafe_code)]
    pub unsafe fn handle_exit(&mut self, worker: WorkerId, mut exit: WorkerExit) -> bool {
        self.protocol_violators.retain(|&violator| violator != worker);
        exit.overdue = self.endpoint().is_some_and(|it| it.deadlines().is_overdue(worker));
        let in_backoff = self.scheduler.handle_exit(&mut self.transport, worker, &exit);
        if let Some(endpoint) = self.endpoint() {
            // SAFETY: The caller guarantees that the worker is gone. Its replacement is spawned only
            // on a later `Spawn` step.
            unsafe { endpoint.reset_slot(worker) };
        }
        in_backoff
    }

    pub fn check_stalls(&mut self, limits: StallLimits) -> StallReport {
        let Some(endpoint) = &mut self.transport.0 else { return StallReport::default() };
        let signs = Vec::from_iter((0..self.workers).map(|worker| endpoint.activity(worker)));
        let stalls = self.scheduler.handle_stall_check(endpoint, &signs, limits);
        // If one comes to its senses before it dies, it must not start a call.
        stalls.evicted.iter().for_each(|&worker| endpoint.dismiss(worker, Dismissal::Graceful));
        stalls
    }

    pub fn end_backoff(&mut self, worker: WorkerId) {
        self.scheduler.handle_backoff_end(&mut self.transport, worker);
    }

    /// Returns the calls that will never start.
    pub fn end(&mut self) -> Vec<CallId> {
        let dropped = self.scheduler.handle_end(&mut self.transport);
        if let Some(endpoint) = &mut self.transport.0 {
            (0..self.workers).for_each(|worker| endpoint.dismiss(worker, Dismissal::Graceful));
        }
        dropped
    }

    /// Unmaps the shared memory. No worker is left.
    pub fn close(&mut self) {
        self.transport.0 = None;
    }

    fn apply(&mut self, worker: WorkerId, frame: &Frame) -> bool {
        match frame.kind {
            FrameKind::Returned | FrameKind::Threw => {
                return self.finish(
                    worker,
                    frame.call,
                    Some(frame.timestamps[0]),
                    frame.timestamps[1],
                );
            }
            FrameKind::Ready => self.scheduler.handle_ready(worker),
            FrameKind::Leaving => self.scheduler.handle_leaving(&mut self.transport, worker),
            FrameKind::Custom
            | FrameKind::Fatal
            | FrameKind::Item
            | FrameKind::SoftFailure
            | FrameKind::UnattributedFailure
            | FrameKind::Warning => {}
        }
        true
    }

    fn reject_frames_from(&mut self, worker: WorkerId) {
        if let Some(endpoint) = &mut self.transport.0 {
            endpoint.stop_reading(worker);
        }
        self.protocol_violators.push(worker);
    }

    fn discard(&mut self, call: CallId) {
        if let Some(endpoint) = &mut self.transport.0 {
            // SAFETY: A call is discarded only once the scheduler has cancelled it, rejected it or
            // accepted its result. It is then on no offer queue, and no worker is running it.
            #[allow(unsafe_code)]
            unsafe {
                endpoint.discard(call);
            }
        }
    }

    fn poll_wake(&mut self) -> Option<Step> {
        self.transport.0.as_mut()?.poll_wake().map(Step::Wake)
    }
}
