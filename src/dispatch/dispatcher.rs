//! The dispatcher's state, and all that it does apart from reading frames.
//!
//! src/scheduler/mod.rs defines assigning, offering ahead, delivered calls and port payloads.
//! In the same folder, state.rs defines back-off, and stalls.rs defines evicting a worker.

#![allow(unsafe_code)]

use super::call_timings::CallTimings;
use crate::channel::{Dismissal, Error, MessageParts, OFFER_QUEUE_CAPACITY, ParentEndpoint};
use crate::os;
use crate::scheduler::{
    Action, CallId, Config, ExitOutcome, MAX_ASSIGNED, OfferQueueId, OfferQueues, OverdueCalls,
    Policy, Scheduler, StallLimits, StallReport, Submission, WorkerExit, WorkerId,
};

/// While the segment holds fewer bytes of arguments than this, a new call is encoded at once.
const EAGER_BYTES: usize = 4 << 20;
/// An offer queue takes no further call once its calls' arguments add up to this many bytes.
const MAX_OFFER_BYTES: usize = 2 << 20;
/// When calls have priorities, an offer queue holds at most this many times the number of workers.
const PRIORITY_OFFERS_PER_WORKER: usize = 16;
/// Claims are read after this many new calls, even if no frames are read.
const CALLS_PER_CLAIM_READ: u32 = 64;

const _: () = assert!(MAX_ASSIGNED <= OFFER_QUEUE_CAPACITY);

/// How waiting calls are ordered. That decides how many of them are worth offering ahead.
#[derive(Debug, Clone, Copy)]
pub enum Order {
    Fifo,
    /// An urgent call recalls every offer that it overtakes, so few calls are offered ahead.
    Priority,
    /// The user's `taskQueue` decides. It is asked only when a worker is idle, so nothing is
    /// offered ahead.
    External,
}

/// The parent's end of the segment. A farm with a user's `WorkerPool` has none, and there a call
/// that has been assigned to a worker counts as claimed at once.
pub(super) struct OptionalSegment(Option<ParentEndpoint>);

impl OfferQueues for OptionalSegment {
    fn offer(&mut self, queue: OfferQueueId, call: CallId) {
        if let Some(endpoint) = &mut self.0 {
            endpoint.offer(queue, call);
        }
    }

    fn recall(&mut self, queue: OfferQueueId) -> bool {
        self.0.as_mut().is_some_and(|endpoint| endpoint.recall(queue))
    }

    fn take_claim(&mut self, queue: OfferQueueId) -> Option<WorkerId> {
        // With no segment, only the workers' own queues get offers. Their ids are the workers'.
        self.0.as_mut().map_or(Some(queue), |endpoint| endpoint.take_claim(queue))
    }
}

/// Something that the parent's JavaScript must do.
pub enum Step {
    Act(Action),
    /// Wake this worker's event loop.
    Wake(WorkerId),
    /// Kill this worker, which has sent a damaged or impossible frame.
    KillForProtocolError(WorkerId),
}

/// After telling the dispatcher of anything, call `poll` until it returns `None`.
pub struct Dispatcher {
    pub scheduler: Scheduler,
    pub timings: CallTimings,
    pub workers: usize,
    pub(super) segment: OptionalSegment,
    /// The worker whose frames were read first last time. It rotates, so that a worker that sends
    /// many frames cannot starve the others.
    pub(super) first_to_read: WorkerId,
    pub(super) workers_to_kill: Vec<WorkerId>,
    /// How many calls have been submitted. The count wraps around.
    submitted: u32,
}

impl Dispatcher {
    /// `setup_message` is what each worker reads first. Without it no segment is created, and every
    /// call comes back as an `Action::Deliver`.
    pub fn new(
        workers: usize,
        min_workers: usize,
        concurrency: usize,
        policy: Policy,
        max_retries: u32,
        order: Order,
        setup_message: Option<&[u8]>,
    ) -> Result<Self, Error> {
        let max_offers = match order {
            Order::Fifo => OFFER_QUEUE_CAPACITY,
            Order::Priority => OFFER_QUEUE_CAPACITY.min(PRIORITY_OFFERS_PER_WORKER * workers),
            Order::External => 0,
        };
        let endpoint = setup_message
            .map(|setup_message| ParentEndpoint::create(workers, setup_message))
            .transpose()?;
        let uses_segment = endpoint.is_some();
        let config = Config {
            workers,
            min_workers,
            concurrency,
            policy,
            max_retries,
            max_offers,
            max_offer_bytes: MAX_OFFER_BYTES,
            uses_segment,
        };
        Ok(Dispatcher {
            scheduler: Scheduler::new(config),
            timings: CallTimings::default(),
            segment: OptionalSegment(endpoint),
            workers,
            first_to_read: 0,
            workers_to_kill: Vec::new(),
            submitted: 0,
        })
    }

    pub fn endpoint(&mut self) -> Option<&mut ParentEndpoint> {
        self.segment.0.as_mut()
    }

    /// Submits a call without its arguments. An `Encode` action will ask for them.
    pub fn submit(&mut self, call: CallId, submission: Submission) {
        self.timings.on_submitted(call, os::now_us());
        self.scheduler.handle_call(&mut self.segment, call, submission);
        // No frames are read while the user's code makes calls in a long loop. Reading the claims
        // frees room in the offer queues, so that the workers do not run out of offers meanwhile.
        self.submitted = self.submitted.wrapping_add(1);
        if self.submitted.is_multiple_of(CALLS_PER_CLAIM_READ) {
            self.scheduler.handle_claims(&mut self.segment);
        }
    }

    /// Submits a call with its arguments. `delivered` says that the call also has a port payload.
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

    /// Whether a new call should be encoded at once. If every call were encoded at once, many
    /// waiting calls that share one large argument would each hold a copy of it.
    pub fn has_room(&self) -> bool {
        self.segment.0.as_ref().is_some_and(|endpoint| endpoint.stored_bytes() < EAGER_BYTES)
    }

    fn store(&mut self, call: CallId, parts: MessageParts) -> Result<(), Error> {
        self.segment.0.as_mut().map_or(Ok(()), |endpoint| endpoint.store(call, parts))
    }

    /// Answers an `Encode` action.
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

    /// Forgets a call that no worker has, and returns `None`. Otherwise returns the call's worker.
    pub fn cancel(&mut self, call: CallId) -> Option<WorkerId> {
        let worker = self.scheduler.handle_cancel(&mut self.segment, call);
        if worker.is_none() {
            // SAFETY: The scheduler has recalled any offer of the call, and no worker claimed it.
            unsafe { self.discard(call) };
        }
        worker
    }

    /// Records the end of a call that the user's `WorkerPool` ran.
    pub fn handle_pool_result(&mut self, worker: WorkerId, call: CallId) {
        assert!(self.segment.0.is_none(), "a farm with a WorkerPool has no segment");
        if self.scheduler.handle_result(&mut self.segment, worker, call) {
            self.timings.on_ended(call, os::now_us());
        }
    }

    /// Returns the next step. Wake-ups come before the scheduler's actions, so that the workers run
    /// while JavaScript carries those out.
    pub fn poll(&mut self) -> Option<Step> {
        if let Some(worker) = self.workers_to_kill.pop() {
            return Some(Step::KillForProtocolError(worker));
        }
        if let Some(wake) = self.poll_wake() {
            return Some(wake);
        }
        let action = self.scheduler.poll_action(&mut self.segment);
        match action {
            // SAFETY: The scheduler rejects a call only if it is waiting, or its worker has exited.
            Some(Action::Reject(ref rejection)) => unsafe { self.discard(rejection.call) },
            Some(Action::Deliver(call)) if self.segment.0.is_none() => {
                self.timings.on_started(call, os::now_us())
            }
            Some(Action::Spawn(worker)) => {
                if let Some(endpoint) = self.endpoint() {
                    // SAFETY: The scheduler asks for a spawn only in a slot that has no worker.
                    unsafe { endpoint.renew_setup(worker) };
                }
            }
            _ => {}
        }
        action.map(Step::Act).or_else(|| self.poll_wake())
    }

    /// Tells the scheduler that a worker has exited. Its frames must have been read first.
    ///
    /// # Safety
    ///
    /// The worker must never write to the segment again, because its ring buffer is reset.
    pub unsafe fn handle_exit(&mut self, worker: WorkerId, mut exit: WorkerExit) -> ExitOutcome {
        self.workers_to_kill.retain(|&other| other != worker);
        exit.overdue = self.endpoint().is_some_and(|it| it.deadlines().is_overdue(worker));
        if exit.overdue && self.scheduler.is_concurrent() {
            self.handle_overdue(worker);
        }
        let outcome = self.scheduler.handle_exit(&mut self.segment, worker, &exit);
        if let Some(endpoint) = self.endpoint() {
            // SAFETY: The caller guarantees that the worker is gone. Its replacement is spawned
            // only on a later `Spawn` step.
            unsafe { endpoint.reset_slot(worker) };
        }
        outcome
    }

    /// Begins to replace a worker that runs several calls at once, one of which has timed out or
    /// has ignored an abort. The worker is told to exit when its other calls have finished.
    pub fn handle_overdue(&mut self, worker: WorkerId) -> OverdueCalls {
        let Some(endpoint) = &mut self.segment.0 else { return OverdueCalls::default() };
        // The supervisor kills a process when its grace period ends. A later deadline has not been
        // missed, however late the parent learns of the kill.
        let grace_until = Some(endpoint.deadlines())
            .filter(|deadlines| deadlines.is_overdue(worker))
            .map(|deadlines| deadlines.grace_until(worker))
            .filter(|&time_us| time_us > 0);
        let now_us = os::now_us().min(grace_until.map_or(u64::MAX, |time_us| time_us + 1));
        let mut overdue = self.scheduler.handle_overdue(endpoint, worker, now_us);
        overdue.next_due_us.take_if(|due_us| grace_until.is_some_and(|time_us| *due_us > time_us));
        endpoint.dismiss(worker, Dismissal::Graceful);
        overdue
    }

    /// Makes one of the periodic checks for workers that are stuck outside a call.
    pub fn check_stalls(&mut self, limits: StallLimits) -> StallReport {
        let Some(endpoint) = &mut self.segment.0 else { return StallReport::default() };
        let activities = Vec::from_iter((0..self.workers).map(|worker| endpoint.activity(worker)));
        let stalls = self.scheduler.handle_stall_check(endpoint, &activities, limits);
        // An evicted worker is about to be killed, but may recover first. Dismissing it (telling it
        // to exit) keeps it from claiming a call from the shared offer queue.
        stalls.evicted.iter().for_each(|&worker| endpoint.dismiss(worker, Dismissal::Graceful));
        stalls
    }

    pub fn end_backoff(&mut self, worker: WorkerId) {
        self.scheduler.handle_backoff_end(&mut self.segment, worker);
    }

    /// Tells all workers to exit after the calls that they have. Their replacements read
    /// `setup_message`, if one is given. After an error, nothing has changed.
    pub fn restart(&mut self, setup_message: Option<&[u8]>) -> Result<(), Error> {
        let Some(endpoint) = &mut self.segment.0 else { return Ok(()) };
        if let Some(setup_message) = setup_message {
            endpoint.replace_setup(setup_message)?;
        }
        for worker in self.scheduler.handle_restart(endpoint) {
            endpoint.dismiss(worker, Dismissal::Restart);
        }
        Ok(())
    }

    /// Tells all workers to exit, and returns the calls that will never start.
    pub fn end(&mut self) -> Vec<CallId> {
        let dropped = self.scheduler.handle_end(&mut self.segment);
        if let Some(endpoint) = &mut self.segment.0 {
            // An outdated worker must not be kept for the next farm.
            for worker in (0..self.workers).filter(|&worker| !self.scheduler.is_outdated(worker)) {
                endpoint.dismiss(worker, Dismissal::FarmEnded);
            }
        }
        dropped
    }

    /// Releases the segment.
    ///
    /// # Safety
    ///
    /// No worker thread may open the segment after this call. A worker finds the segment by the
    /// descriptor numbers in `ParentEndpoint::address`, which the system may then give to other
    /// files.
    pub unsafe fn close(&mut self) {
        self.segment.0 = None;
    }

    /// Frees the call's arguments.
    ///
    /// # Safety
    ///
    /// The call is on no offer queue, and any worker that claimed it has sent its result or has
    /// exited.
    pub(super) unsafe fn discard(&mut self, call: CallId) {
        if let Some(endpoint) = &mut self.segment.0 {
            // SAFETY: The caller guarantees what `ParentEndpoint::discard` requires.
            unsafe { endpoint.discard(call) };
        }
    }

    fn poll_wake(&mut self) -> Option<Step> {
        self.segment.0.as_mut()?.poll_wake().map(Step::Wake)
    }
}
