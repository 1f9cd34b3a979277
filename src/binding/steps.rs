//! What every call goes through in the parent. These are bare functions, or functions over a handle,
//! because napi takes twice as long to enter a method.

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

/// A step is `subject << STEP_KIND_BITS | StepKind`, the subject being a call or a worker.
#[napi]
pub const STEP_KIND_BITS: u32 = 3;

#[napi]
pub enum StepKind {
    /// The subject is 1 if the next call should be submitted with its payload.
    Done,
    Encode,
    Deliver,
    Spawn,
    /// See `takeRejection`.
    Reject,
    Wake,
    KillForProtocolError,
}

/// The numbers that `receive` writes to its index for each frame.
#[napi]
pub enum FrameField {
    Kind,
    Worker,
    Call,
    Length,
    Count,
}

pub struct Core {
    pub dispatcher: Dispatcher,
    /// The reason for the last `Reject` step.
    pub rejection: Option<Rejection>,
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

type Handle = External<Rc<RefCell<Core>>>;

/// The function returns the next step.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>",
    ts_return_type = "() => number"
)]
pub fn bind_next_step<'env>(env: &'env Env, handle: &Handle) -> napi::Result<Unknown<'env>> {
    let core = Rc::clone(handle);
    raw_function::function(env, move |_| Ok(core.borrow_mut().step().into()))
}

/// Queues a call that an `Encode` step will ask for, and returns the next step.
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

/// The function queues a call whose payload is the first `length` bytes, and returns the next step.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>",
    ts_return_type = "(call: number, bytes: Uint8Array, length: number) => number"
)]
pub fn bind_submit_plain<'env>(env: &'env Env, handle: &Handle) -> napi::Result<Unknown<'env>> {
    let core = Rc::clone(handle);
    raw_function::function(env, move |arguments| {
        let core = &mut *core.borrow_mut();
        let (call, length) = (arguments.number(0), arguments.number(2));
        // SAFETY: JavaScript passes the encoder's own buffer, which is never shared.
        #[allow(unsafe_code)]
        let bytes = unsafe { arguments.bytes(1) };
        let parts = parts(bytes, length, &None);
        core.dispatcher
            .submit_encoded(call, Submission::default(), parts, false)
            .map_err(errors::from_channel)?;
        Ok(core.step().into())
    })
}

/// The same with a key, a priority, attachments, or a part that is `delivered` by JavaScript.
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

/// Answers an `Encode` step with the first `length` bytes.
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

/// Reads frames: their payloads end to end into `inbox`, their `FrameField`s into `index`. Returns how
/// many, or minus the length that `inbox` must have for the next one.
///
/// Unless `only` names one worker, it first waits briefly. A result of 0 then means that the next
/// frame will ring the bell.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, inbox: Uint8Array, index: Uint32Array, only?: number"
)]
pub fn receive_frames(handle: &Handle, inbox: Out<u8>, index: Out<u32>, only: Option<u32>) -> i32 {
    let Core { dispatcher, batch, .. } = &mut *handle.borrow_mut();
    let rows = index.chunks_exact_mut(FrameField::Count as usize);
    let awake = only.is_none() && dispatcher.wait();
    dispatcher.receive(only.map(|worker| worker as usize), inbox, rows.len(), batch);
    if batch.frames.is_empty() {
        // With only a piece of a large frame read, any length will do to be called again.
        return -(batch.needs.unwrap_or(usize::from(awake)) as i32);
    }
    for (row, (worker, frame)) in rows.zip(&batch.frames) {
        row.copy_from_slice(&[frame.kind as u32, *worker as u32, frame.call, frame.len as u32]);
    }
    batch.frames.len() as i32
}

/// Keeps this thread waiting for up to `limit` milliseconds. True if there is something to `receive`.
/// No bell rings afterwards, until that has given 0.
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
