//! The parent's functions on the path of every call: submitting, taking steps and reading frames.
//!
//! None is a method of `Dispatcher`, because napi takes twice as long to enter a method as a
//! function that takes a handle. The most frequent are made by `raw_function`, which is faster
//! still.
//!
//! A call's payload is its encoded arguments. Its port payload, if it has one, holds the values
//! that only `postMessage` can carry.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use napi::Env;
use napi::bindgen_prelude::{External, Unknown};
use napi_derive::napi;

use super::call_policy::{CallPolicy, submission};
use super::errors::{self, Result};
use super::{Attachments, Out, micros, parts, raw_function};
use crate::dispatch::{Batch, Dispatcher, Step};
use crate::scheduler::{Action, Rejection, Submission};

/// A step is the number `subject << STEP_KIND_BITS | kind`, so that no object is allocated for it.
/// The subject is a call's id or a slot number, depending on the kind.
#[napi]
pub const STEP_KIND_BITS: u32 = 3;

/// What the parent's JavaScript must do next.
#[napi]
pub enum StepKind {
    /// There is nothing more to do. The subject is 1 if the next call should be encoded at once.
    Done,
    /// Encode the arguments of this call, and answer with `storeEncoded` or `dropUnencodable`.
    Encode,
    /// Pass this call to the worker that `workerOfCall` names: its port payload to a thread, or the
    /// whole call to the user's `WorkerPool`.
    Deliver,
    /// Start a worker in this slot.
    Spawn,
    /// Reject this call, for the reason that `takeRejection` gives.
    Reject,
    /// Wake the event loop of this worker.
    Wake,
    /// Kill this worker, which has sent a damaged or impossible frame.
    KillForProtocolError,
}

/// The columns of the row that `receiveFrames` writes to its index for each frame.
#[napi]
pub enum FrameField {
    Kind,
    Worker,
    Call,
    /// The length of the frame's payload.
    Length,
    /// The size of the frame's message if that was dropped for lack of memory, and otherwise 0.
    DroppedLength,
    /// The number of columns.
    Count,
}

/// The state behind a `Dispatcher` object and its handle.
pub struct Core {
    pub dispatcher: Dispatcher,
    /// The reason for the last `Reject` step.
    pub rejection: Option<Rejection>,
    /// Kept between reads, to reuse its allocation.
    batch: Batch,
}

impl Core {
    pub fn new(dispatcher: Dispatcher) -> Self {
        Core { dispatcher, rejection: None, batch: Batch::default() }
    }

    fn step(&mut self) -> u32 {
        let (kind, subject) = match self.dispatcher.poll() {
            None => (StepKind::Done, self.dispatcher.has_room().into()),
            Some(Step::Wake(worker)) => (StepKind::Wake, worker as u32),
            Some(Step::KillForProtocolError(worker)) => {
                (StepKind::KillForProtocolError, worker as u32)
            }
            Some(Step::Act(Action::Spawn(worker))) => (StepKind::Spawn, worker as u32),
            Some(Step::Act(Action::Encode(call))) => (StepKind::Encode, call),
            Some(Step::Act(Action::Deliver(call))) => (StepKind::Deliver, call),
            Some(Step::Act(Action::Reject(rejection))) => {
                (StepKind::Reject, self.rejection.insert(rejection).call)
            }
        };
        subject << STEP_KIND_BITS | kind as u32
    }
}

pub type Handle = External<Rc<RefCell<Core>>>;

/// Makes a function that returns the next step.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>",
    ts_return_type = "() => number"
)]
pub fn bind_next_step<'env>(env: &'env Env, handle: &Handle) -> napi::Result<Unknown<'env>> {
    let core = Rc::clone(handle);
    raw_function::function(env, move |_| Ok(core.borrow_mut().step().into()))
}

/// Submits a call whose arguments an `Encode` step will ask for. Returns the next step.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, call: number, key?: string, priority?: number, policy?: CallPolicy"
)]
pub fn submit(
    handle: &Handle,
    call: u32,
    key: Option<String>,
    priority: Option<f64>,
    policy: Option<CallPolicy>,
) -> u32 {
    let core = &mut *handle.borrow_mut();
    core.dispatcher.submit(call, submission(key, priority, policy));
    core.step()
}

/// Makes a faster form of `submitEncoded`, for calls that need none of its optional arguments.
///
/// # Safety
///
/// The returned function must not be given a view of a `SharedArrayBuffer` as `bytes`, because
/// another thread could change those bytes while Rust uses them.
#[allow(unsafe_code)]
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>",
    ts_return_type = "(call: number, bytes: Uint8Array, length: number) => number"
)]
pub unsafe fn bind_submit_plain<'env>(
    env: &'env Env,
    handle: &Handle,
) -> napi::Result<Unknown<'env>> {
    let core = Rc::clone(handle);
    raw_function::function(env, move |arguments| {
        let core = &mut *core.borrow_mut();
        let (call, length) = (arguments.number(0), arguments.number(2));
        // SAFETY: The caller guarantees that `bytes` is not a view of a `SharedArrayBuffer`. This
        // closure runs no JavaScript, which could change or detach the array.
        let bytes = unsafe { arguments.bytes(1) };
        let parts = parts(bytes, length, &None);
        core.dispatcher
            .submit_encoded(call, Submission::default(), parts, false)
            .map_err(errors::from_channel)?;
        Ok(core.step().into())
    })
}

/// Submits a call whose payload is the first `length` bytes, and returns the next step. `delivered`
/// says that the call also has a port payload.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, call: number, bytes: Uint8Array, length: number, key?: string, priority?: number, policy?: CallPolicy, attachments?: Uint8Array[], delivered?: boolean"
)]
#[allow(clippy::too_many_arguments, reason = "each field of an object would cost a call into Node")]
pub fn submit_encoded(
    handle: &Handle,
    call: u32,
    bytes: &[u8],
    length: u32,
    key: Option<String>,
    priority: Option<f64>,
    policy: Option<CallPolicy>,
    attachments: Attachments,
    delivered: Option<bool>,
) -> Result<u32> {
    let core = &mut *handle.borrow_mut();
    let submission = submission(key, priority, policy);
    let parts = parts(bytes, length, &attachments);
    core.dispatcher
        .submit_encoded(call, submission, parts, delivered == Some(true))
        .map_err(errors::from_channel)?;
    Ok(core.step())
}

/// Answers an `Encode` step. The arguments are those of `submitEncoded`.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, call: number, bytes: Uint8Array, length: number, attachments?: Uint8Array[], delivered?: boolean"
)]
pub fn store_encoded(
    handle: &Handle,
    call: u32,
    bytes: &[u8],
    length: u32,
    attachments: Attachments,
    delivered: Option<bool>,
) -> Result<()> {
    let parts = parts(bytes, length, &attachments);
    let dispatcher = &mut handle.borrow_mut().dispatcher;
    dispatcher.store_encoded(call, parts, delivered == Some(true)).map_err(errors::from_channel)
}

/// Reads a batch of frames. Their payloads go end to end into `inbox`, and one row of `FrameField`s
/// for each goes into `index`. Returns the number of frames. A negative result means that the next
/// frame is incomplete or does not fit: make `inbox` at least as long as the result's magnitude,
/// or else call `dropFrames`, and call again.
///
/// Unless `onlyWorker` is given, this first waits briefly. A result of 0 then means that the next
/// frame will wake the event loop.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, inbox: Uint8Array, index: Uint32Array, onlyWorker?: number"
)]
pub fn receive_frames(
    handle: &Handle,
    inbox: Out<u8>,
    index: Out<u32>,
    only_worker: Option<u32>,
) -> i32 {
    let Core { dispatcher, batch, .. } = &mut *handle.borrow_mut();
    let rows = index.chunks_exact_mut(FrameField::Count as usize);
    let has_data = only_worker.is_none() && dispatcher.wait();
    dispatcher.receive(only_worker.map(|worker| worker as usize), inbox, rows.len(), batch);
    if batch.frames.is_empty() {
        // If only part of a large frame has arrived, -1 makes the caller try again.
        return -(batch.needed_len.unwrap_or(usize::from(has_data)) as i32);
    }
    for (row, (worker, frame)) in rows.zip(&batch.frames) {
        let (len, dropped_len) = (frame.len as u32, frame.dropped_len as u32);
        row.copy_from_slice(&[frame.kind as u32, *worker as u32, frame.call, len, dropped_len]);
    }
    batch.frames.len() as i32
}

/// Gives up on the waiting frames whose payloads have at least `length` bytes, because there is no
/// memory for them. `receiveFrames` then gives each with a `DroppedLength` and no payload.
#[napi(catch_unwind, ts_args_type = "handle: Handle<'dispatcher'>, length: number")]
pub fn drop_frames(handle: &Handle, length: u32) {
    if let Some(endpoint) = handle.borrow_mut().dispatcher.endpoint() {
        endpoint.drop_bodies_of_at_least(length as usize);
    }
}

/// Blocks this thread until a frame arrives, the supervisor sends an event, or `limit` milliseconds
/// have passed. Returns true if there are frames to read.
///
/// Afterwards no frame wakes the event loop, until `receiveFrames` without `onlyWorker` has
/// returned 0.
#[napi(catch_unwind, ts_args_type = "handle: Handle<'dispatcher'>, limit: number")]
pub fn block_for_frames(handle: &Handle, limit: f64) -> bool {
    let limit = Duration::from_micros(micros(limit));
    handle.borrow_mut().dispatcher.endpoint().is_some_and(|endpoint| endpoint.block(limit))
}

/// Fills `into` with the next attachment of the frame last received from this worker.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, worker: number, into: Uint8Array"
)]
pub fn receive_attachment(handle: &Handle, worker: u32, into: Out<u8>) -> Result<()> {
    handle
        .borrow_mut()
        .dispatcher
        .read_attachment(worker as usize, into)
        .map_err(errors::from_channel)
}
