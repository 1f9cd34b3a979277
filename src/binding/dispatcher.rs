//! The `Dispatcher` class, through which the parent's JavaScript reaches the scheduler and the
//! segment. `control`, `stalls`, `stats` and `supervisor` add further methods. The functions on the
//! path of every call are in `steps`.

#![allow(unsafe_code)]

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use napi::bindgen_prelude::External;
use napi_derive::napi;

use super::call_policy::{CallPolicy, submission};
use super::errors::{self, Result};
use super::exit_outcome::ExitOutcome;
use super::steps::Core;
use crate::channel;
use crate::dispatch::{self, Order};
use crate::scheduler::{Policy, Rejection, Submission, WorkerExit};

#[napi]
pub const MAX_WORKERS: u32 = channel::MAX_WORKERS as u32;
/// The size of the largest message, in bytes.
#[napi]
pub const MAX_MESSAGE: u32 = channel::MAX_MESSAGE as u32;

/// Returns how many threads this process may run at once, within its container's quota.
#[napi(catch_unwind)]
pub fn parallelism() -> Option<u32> {
    std::thread::available_parallelism().ok().map(|count| count.get() as u32)
}

/// How waiting calls are ordered. `External` stands for a `taskQueue` of the user's.
#[napi]
pub enum QueueOrder {
    Fifo,
    Priority,
    External,
}

#[napi(object)]
pub struct DispatcherOptions {
    pub workers: u32,
    pub min_workers: u32,
    pub concurrency: u32,
    /// Whether `workerSchedulingPolicy` is `'in-order'`.
    pub in_order: bool,
    pub max_retries: u32,
    pub order: QueueOrder,
}

/// How a worker ended. `scheduler::WorkerExit` explains the fields.
#[napi(object)]
pub struct ExitReport {
    pub thread: bool,
    pub pid: Option<u32>,
    pub code: Option<i64>,
    pub signal: Option<String>,
    pub stderr: String,
    pub error_code: Option<String>,
    pub error_message: Option<String>,
    pub forced: bool,
}

/// Why a call must be rejected. `code`, `message` and `type` are those of its error.
#[napi(object)]
pub struct RejectionReport {
    /// The worker whose exit is the cause.
    pub worker: u32,
    pub code: String,
    pub message: String,
    pub r#type: Option<String>,
}

#[napi]
pub struct Dispatcher {
    core: Rc<RefCell<Core>>,
}

#[napi]
impl Dispatcher {
    /// `setupMessage` is what each worker reads first. Without it no segment is created, and every
    /// call comes back as a `Deliver` step.
    #[napi(constructor, catch_unwind)]
    pub fn new(options: DispatcherOptions, setup_message: Option<&[u8]>) -> Result<Self> {
        let policy = if options.in_order { Policy::InOrder } else { Policy::RoundRobin };
        let order = match options.order {
            QueueOrder::Fifo => Order::Fifo,
            QueueOrder::Priority => Order::Priority,
            QueueOrder::External => Order::External,
        };
        let workers = options.workers as usize;
        let inner = dispatch::Dispatcher::new(
            workers,
            options.min_workers as usize,
            options.concurrency as usize,
            policy,
            options.max_retries,
            order,
            setup_message,
        );
        let core = Core::new(inner.map_err(errors::from_channel)?);
        Ok(Self { core: Rc::new(RefCell::new(core)) })
    }

    pub(super) fn inner(&self) -> RefMut<'_, dispatch::Dispatcher> {
        RefMut::map(self.core.borrow_mut(), |core| &mut core.dispatcher)
    }

    /// Returns this dispatcher in the form that the functions on a call's path take.
    #[napi(catch_unwind, ts_return_type = "Handle<'dispatcher'>")]
    pub fn native_handle(&self) -> External<Rc<RefCell<Core>>> {
        External::new(self.core.clone())
    }

    /// Returns the address that a worker passes to `openEndpoint`, or null if there is no segment.
    #[napi(catch_unwind)]
    pub fn segment_address(&self) -> Option<String> {
        self.inner().endpoint().map(|endpoint| endpoint.address().into())
    }

    /// Submits a call that the user's `taskQueue` has returned for an idle worker. If the call's
    /// key is bound to another worker, it goes to that one.
    #[napi(catch_unwind)]
    pub fn submit_dequeued(
        &self,
        call: u32,
        key: Option<String>,
        policy: Option<CallPolicy>,
        worker: u32,
    ) {
        let preferred_worker = Some(worker as usize);
        self.inner().submit(call, Submission { preferred_worker, ..submission(key, None, policy) });
    }

    /// Answers an `Encode` step for a call that cannot be sent. The scheduler forgets the call.
    #[napi(catch_unwind)]
    pub fn drop_unencodable(&self, call: u32) {
        self.inner().scheduler.handle_withdrawn(call);
    }

    /// Reports the end of a call that the user's `WorkerPool` ran.
    #[napi(catch_unwind)]
    pub fn handle_pool_result(&self, worker: u32, call: u32) {
        self.inner().handle_pool_result(worker as usize, call);
    }

    /// Returns the reason for the last `Reject` step.
    #[napi(catch_unwind)]
    pub fn take_rejection(&self) -> Option<RejectionReport> {
        self.core.borrow_mut().rejection.take().map(|Rejection { worker, failure, .. }| {
            RejectionReport {
                worker: worker as u32,
                code: errors::failure_code(&failure).into(),
                message: failure.to_string(),
                r#type: errors::failure_type(&failure).map(String::from),
            }
        })
    }

    /// Whether `receiveFrames` must be called again soon, even without a wake-up. That is so when a
    /// worker may be idle, and the scheduler cannot tell until it has read which offers were
    /// claimed.
    #[napi(catch_unwind)]
    pub fn awaits_claims(&self) -> bool {
        self.inner().scheduler.awaits_claims()
    }

    /// Returns the worker that the call of a `Deliver` step has been assigned to.
    #[napi(catch_unwind)]
    pub fn worker_of_call(&self, call: u32) -> u32 {
        self.inner().scheduler.worker_of_call(call) as u32
    }

    /// Returns the worker that a key is bound to, or null if no worker has the key yet.
    #[napi(catch_unwind)]
    pub fn worker_of_key(&self, key: String) -> Option<u32> {
        self.inner().scheduler.worker_of_key(&key).map(|worker| worker as u32)
    }

    /// Returns the workers that have room for a call, the least loaded first. With `forNewCall`,
    /// equally loaded workers are in the order that `workerSchedulingPolicy` gives, and the
    /// round-robin advances. Otherwise they are in slot order.
    #[napi(catch_unwind)]
    pub fn workers_with_room(&self, for_new_call: bool) -> Vec<u32> {
        super::numbers(self.inner().scheduler.workers_with_room(for_new_call))
    }

    /// Returns the code with which the worker has said that it exits, or null if it has not said.
    #[napi(catch_unwind)]
    pub fn announced_exit_code(&self, worker: u32) -> Option<u32> {
        self.inner().endpoint()?.announced_exit_code(worker as usize).map(|code| code as u32)
    }

    /// Reports that a worker has exited. Its frames must have been read first.
    ///
    /// # Safety
    ///
    /// Call this only once the worker's process has ended, or its thread has ended or been
    /// terminated. The worker's ring buffer is reset, so the worker must never write to it again.
    #[napi(catch_unwind)]
    pub unsafe fn handle_exit(&self, worker: u32, report: ExitReport) -> ExitOutcome {
        let ExitReport { thread, pid, code, signal, stderr, error_code, error_message, forced } =
            report;
        let exit = WorkerExit {
            thread,
            pid,
            code,
            signal,
            stderr,
            error_code,
            error_message,
            forced,
            ..WorkerExit::default()
        };
        // SAFETY: The caller guarantees that the worker has ended or been terminated. A terminated
        // thread runs no more JavaScript, so it cannot call into the addon again.
        unsafe { self.inner().handle_exit(worker as usize, exit) }.into()
    }

    #[napi(catch_unwind)]
    pub fn end_backoff(&self, worker: u32) {
        self.inner().end_backoff(worker as usize);
    }

    /// Tells all workers to exit, and returns the calls that will never start.
    #[napi(catch_unwind)]
    pub fn end(&self) -> Vec<u32> {
        self.inner().end()
    }

    /// Releases the segment.
    ///
    /// # Safety
    ///
    /// Call this only once every worker thread has ended or been terminated. A thread that started
    /// later would open the segment through descriptors that are closed by then.
    #[napi(catch_unwind)]
    pub unsafe fn close(&self) {
        // SAFETY: The caller guarantees that no thread can still call `open_endpoint`.
        unsafe { self.inner().close() };
    }
}
