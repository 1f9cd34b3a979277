//! The parent's side of a farm. Methods on a call's path take and return plain numbers.

use napi_derive::napi;

use super::Out;
use super::errors::{self, Result};
use crate::channel;
use crate::dispatch::{self, Batch, Order, Step};
use crate::farm::{Action, Exit, Policy, Rejection, Submission};

#[napi]
pub const MAX_WORKERS: u32 = channel::MAX_WORKERS as u32;
#[napi]
pub const MAX_MESSAGE: u32 = channel::MAX_MESSAGE as u32;

/// How many threads this process may run at once, within its container's quota.
#[napi(catch_unwind)]
pub fn parallelism() -> Option<u32> {
    std::thread::available_parallelism().ok().map(|count| count.get() as u32)
}

/// A step is `subject << STEP_BITS | StepKind`, the subject being a call or a worker.
#[napi]
pub const STEP_BITS: u32 = 3;

#[napi]
pub enum StepKind {
    Done,
    Encode,
    Deliver,
    Spawn,
    /// See `takeRejection`.
    Reject,
    Wake,
    Distrust,
}

/// The numbers that `receive` writes to its index for each frame.
#[napi]
pub enum Field {
    Kind,
    Worker,
    Call,
    Length,
    Count,
}

#[napi]
pub enum QueueOrder {
    Fifo,
    Priority,
    External,
}

#[napi(object)]
pub struct DispatcherOptions {
    pub workers: u32,
    pub in_order: bool,
    pub max_retries: u32,
    pub order: QueueOrder,
}

#[napi(object)]
pub struct ExitReport {
    pub thread: bool,
    pub pid: Option<u32>,
    pub code: Option<i32>,
    pub signal: Option<String>,
    pub stderr: String,
    pub error_code: Option<String>,
    pub error_message: Option<String>,
    pub forced: bool,
}

#[napi(object)]
pub struct RejectionReport {
    pub worker: u32,
    pub code: String,
    pub message: String,
    pub r#type: Option<String>,
}

#[napi]
pub struct Dispatcher {
    inner: dispatch::Dispatcher,
    batch: Batch,
    rejection: Option<Rejection>,
}

#[napi]
impl Dispatcher {
    /// Without a `startup` record there is no shared memory, and every call is delivered.
    #[napi(constructor, catch_unwind)]
    pub fn new(options: DispatcherOptions, startup: Option<&[u8]>) -> Result<Self> {
        let policy = if options.in_order { Policy::InOrder } else { Policy::RoundRobin };
        let order = match options.order {
            QueueOrder::Fifo => Order::Fifo,
            QueueOrder::Priority => Order::Priority,
            QueueOrder::External => Order::External,
        };
        let workers = options.workers as usize;
        let inner = dispatch::Dispatcher::new(workers, policy, options.max_retries, order, startup);
        Ok(Self {
            inner: inner.map_err(errors::from_channel)?,
            batch: Batch::default(),
            rejection: None,
        })
    }

    /// What a worker opens its `Port` with.
    #[napi(catch_unwind)]
    pub fn address(&self) -> Option<&str> {
        self.inner.address()
    }

    /// Queues a call, and returns the next step.
    #[napi(catch_unwind)]
    pub fn submit(&mut self, call: u32, key: Option<String>, priority: Option<f64>) -> u32 {
        self.inner.submit(call, Submission { key, priority, ..Submission::default() });
        self.step()
    }

    /// Queues a call for one worker only.
    #[napi(catch_unwind)]
    pub fn submit_to(&mut self, call: u32, worker: u32) {
        let pin = Some(worker as usize);
        self.inner.submit(call, Submission { pin, ..Submission::default() });
    }

    /// Queues a call that an external queue gave for an idle worker. Its key may take it elsewhere.
    #[napi(catch_unwind)]
    pub fn submit_dequeued(&mut self, call: u32, key: Option<String>, worker: u32) {
        let prefer = Some(worker as usize);
        self.inner.submit(call, Submission { key, prefer, ..Submission::default() });
    }

    /// Answers an `Encode` step with the first `length` bytes, and returns the next step.
    #[napi(catch_unwind)]
    pub fn stage(&mut self, call: u32, bytes: &[u8], length: u32, delivered: bool) -> Result<u32> {
        self.inner
            .stage(call, &bytes[..length as usize], delivered)
            .map_err(errors::from_channel)?;
        Ok(self.step())
    }

    /// Answers an `Encode` step for a call that cannot be sent.
    #[napi(catch_unwind)]
    pub fn withdraw(&mut self, call: u32) {
        self.inner.scheduler.handle_withdrawn(call);
    }

    /// Reports the end of a call that an external pool ran.
    #[napi(catch_unwind)]
    pub fn finish(&mut self, worker: u32, call: u32) {
        self.inner.finish(worker as usize, call);
    }

    #[napi(catch_unwind)]
    pub fn step(&mut self) -> u32 {
        let (kind, subject) = match self.inner.poll() {
            None => (StepKind::Done, 0),
            Some(Step::Wake(worker)) => (StepKind::Wake, worker as u32),
            Some(Step::Distrust(worker)) => (StepKind::Distrust, worker as u32),
            Some(Step::Act(Action::Spawn(worker))) => (StepKind::Spawn, worker as u32),
            Some(Step::Act(Action::Encode(call))) => (StepKind::Encode, call),
            Some(Step::Act(Action::Deliver(call))) => (StepKind::Deliver, call),
            Some(Step::Act(Action::Reject(rejection))) => {
                (StepKind::Reject, self.rejection.insert(rejection).call)
            }
        };
        subject << STEP_BITS | kind as u32
    }

    /// The reason for the last `Reject` step.
    #[napi(catch_unwind)]
    pub fn take_rejection(&mut self) -> Option<RejectionReport> {
        self.rejection.take().map(|Rejection { worker, failure, .. }| RejectionReport {
            worker: worker as u32,
            code: errors::failure_code(&failure).into(),
            message: failure.to_string(),
            r#type: errors::failure_type(&failure).map(String::from),
        })
    }

    /// Reads frames: their payloads end to end into `inbox`, their `Field`s into `index`. Returns
    /// how many, or minus the length that `inbox` must have for the next one.
    ///
    /// Unless `only` names one worker, it first waits briefly. A result of 0 then means that the
    /// next frame will ring the bell.
    #[napi(catch_unwind)]
    pub fn receive(
        &mut self,
        #[napi(ts_arg_type = "Uint8Array")] inbox: Out<u8>,
        #[napi(ts_arg_type = "Uint32Array")] index: Out<u32>,
        only: Option<u32>,
    ) -> i32 {
        let rows = index.chunks_exact_mut(Field::Count as usize);
        let awake = only.is_none() && self.inner.wait();
        self.inner.receive(only.map(|worker| worker as usize), inbox, rows.len(), &mut self.batch);
        if self.batch.frames.is_empty() {
            // With only a piece of a large frame read, any length will do to be called again.
            return -(self.batch.needs.unwrap_or(usize::from(awake)) as i32);
        }
        for (row, (worker, frame)) in rows.zip(&self.batch.frames) {
            row.copy_from_slice(&[frame.kind as u32, *worker as u32, frame.call, frame.len as u32]);
        }
        self.batch.frames.len() as i32
    }

    /// Whether `receive` must be called again soon, even if no bell rings.
    #[napi(catch_unwind)]
    pub fn awaits_claims(&self) -> bool {
        self.inner.scheduler.awaits_claims()
    }

    #[napi(catch_unwind)]
    pub fn worker_of_call(&self, call: u32) -> u32 {
        self.inner.scheduler.worker_of_call(call) as u32
    }

    #[napi(catch_unwind)]
    pub fn worker_of_key(&self, key: String) -> Option<u32> {
        self.inner.scheduler.worker_of_key(&key).map(|worker| worker as u32)
    }

    #[napi(catch_unwind)]
    pub fn idle_workers(&mut self, for_new_call: bool) -> Vec<u32> {
        let workers = self.inner.scheduler.idle_workers(for_new_call);
        workers.into_iter().map(|worker| worker as u32).collect()
    }

    /// The worker will claim no more calls.
    #[napi(catch_unwind)]
    pub fn leaving(&mut self, worker: u32) {
        self.inner.leaving(worker as usize);
    }

    /// The worker is gone and its frames are read. True if its place is broken until `revive`.
    #[napi(catch_unwind)]
    pub fn exited(&mut self, worker: u32, report: ExitReport) -> bool {
        let ExitReport { thread, pid, code, signal, stderr, error_code, error_message, forced } =
            report;
        let exit = Exit { thread, pid, code, signal, stderr, error_code, error_message, forced };
        self.inner.exited(worker as usize, &exit)
    }

    #[napi(catch_unwind)]
    pub fn revive(&mut self, worker: u32) {
        self.inner.revive(worker as usize);
    }

    /// Returns the calls that will never start.
    #[napi(catch_unwind)]
    pub fn end(&mut self) -> Vec<u32> {
        self.inner.end()
    }

    /// Frees the shared memory. No worker is left.
    #[napi(catch_unwind)]
    pub fn close(&mut self) {
        self.inner.close();
    }
}
