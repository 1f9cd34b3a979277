//! A worker's functions for claiming calls and sending frames. They take a handle and are not
//! methods, because napi enters a function faster. The current call is the one that was claimed or
//! selected last.

#![allow(unsafe_code)]

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::time::Duration;

use napi::Env;
use napi::bindgen_prelude::{External, Unknown};
use napi_derive::napi;

use super::errors::{self, Result};
use super::{Attachments, Out, micros, parts, raw_function};
use crate::channel::{self, MessageParts, Next, Sent};
use crate::supervisor;

/// What a frame says. `channel::FrameKind` explains the values, and the two must stay in step.
#[napi]
pub enum FrameKind {
    Returned,
    Threw,
    Custom,
    Ready,
    Leaving,
    Fatal,
    Item,
    SoftFailure,
    UnattributedFailure,
    Warning,
    Parking,
    Parked,
    Deadline,
    Request,
    Heartbeat,
    OnlyWaiting,
}

const _: () = assert!(
    FrameKind::Returned as u32 == channel::FrameKind::Returned as u32
        && FrameKind::Threw as u32 == channel::FrameKind::Threw as u32
        && FrameKind::Custom as u32 == channel::FrameKind::Custom as u32
        && FrameKind::Ready as u32 == channel::FrameKind::Ready as u32
        && FrameKind::Leaving as u32 == channel::FrameKind::Leaving as u32
        && FrameKind::Fatal as u32 == channel::FrameKind::Fatal as u32
        && FrameKind::Item as u32 == channel::FrameKind::Item as u32
        && FrameKind::SoftFailure as u32 == channel::FrameKind::SoftFailure as u32
        && FrameKind::UnattributedFailure as u32 == channel::FrameKind::UnattributedFailure as u32
        && FrameKind::Warning as u32 == channel::FrameKind::Warning as u32
        && FrameKind::Parking as u32 == channel::FrameKind::Parking as u32
        && FrameKind::Parked as u32 == channel::FrameKind::Parked as u32
        && FrameKind::Deadline as u32 == channel::FrameKind::Deadline as u32
        && FrameKind::Request as u32 == channel::FrameKind::Request as u32
        && FrameKind::Heartbeat as u32 == channel::FrameKind::Heartbeat as u32
        && FrameKind::OnlyWaiting as u32 == channel::FrameKind::OnlyWaiting as u32
);

/// Why a worker has been told to exit. `channel::Dismissal` explains the values.
#[napi]
pub enum Dismissal {
    Graceful = 1,
    ParentExiting = 2,
    FarmEnded = 3,
    Restart = 4,
}

const _: () = assert!(
    Dismissal::Graceful as u32 == channel::Dismissal::Graceful as u32
        && Dismissal::ParentExiting as u32 == channel::Dismissal::ParentExiting as u32
        && Dismissal::FarmEnded as u32 == channel::Dismissal::FarmEnded as u32
        && Dismissal::Restart as u32 == channel::Dismissal::Restart as u32
);

/// What the function from `bindClaim` returns when it has claimed no call.
#[napi]
pub enum NoCall {
    /// Let the event loop turn, and then try again.
    Yield = -1,
    /// Try again when the parent wakes this worker.
    Sleep = -2,
    /// The parent has told this worker to exit.
    End = -3,
}

pub(super) fn next_as_number(next: Next) -> i64 {
    match next {
        Next::Message(len) => len as i64,
        Next::Yield => NoCall::Yield as i64,
        Next::Sleep => NoCall::Sleep as i64,
        Next::End => NoCall::End as i64,
    }
}

/// What the caller must do after sending or flushing. The result is a sum of these bits.
#[napi]
pub enum SendFlag {
    /// Wake the parent's event loop.
    WakeParent = 1,
    /// Call `flush`, because part of a frame did not fit in the ring buffer.
    Backlog = 2,
    /// Call `flush` when the parent wakes this worker. The ring buffer is full until then.
    WaitForRoom = 4,
}

fn flags(sent: Sent) -> u32 {
    u32::from(sent.wake_event_loop) * SendFlag::WakeParent as u32
        + u32::from(sent.backlog) * SendFlag::Backlog as u32
}

/// A worker's endpoint, until `closeEndpoint`.
pub struct OpenEndpoint(RefCell<Option<channel::WorkerEndpoint>>);

impl OpenEndpoint {
    pub(super) fn get(&self) -> RefMut<'_, channel::WorkerEndpoint> {
        RefMut::map(self.0.borrow_mut(), |endpoint| endpoint.as_mut().expect("an open endpoint"))
    }
}

pub type Endpoint = External<Rc<OpenEndpoint>>;

/// Maps the segment of a farm with `workers` slots, as the worker in slot `worker`.
///
/// # Safety
///
/// Call this only once for each farm that a worker serves, with the arguments that the parent gave
/// it. A worker process must not have closed the descriptors that it inherited, because `address`
/// refers to them.
#[napi(catch_unwind, ts_return_type = "Handle<'endpoint'>")]
pub unsafe fn open_endpoint(address: String, workers: u32, worker: u32) -> Result<Endpoint> {
    // SAFETY: The caller guarantees that the arguments are the parent's, and that inherited
    // descriptors are open. A thread uses the parent's, which stay open until `Dispatcher::close`.
    let endpoint =
        unsafe { channel::WorkerEndpoint::open(&address, workers as usize, worker as usize) };
    let endpoint = endpoint.map_err(errors::from_channel)?;
    Ok(External::new(Rc::new(OpenEndpoint(RefCell::new(Some(endpoint))))))
}

/// Unmaps the segment, for a worker that outlives its farm. Any later use of `endpoint` throws.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub fn close_endpoint(endpoint: &Endpoint) {
    endpoint.0.take();
}

/// Makes a function that claims a call, copies its payload to `inbox`, and returns the payload's
/// length or a `NoCall`. A payload that does not fit in `inbox` must be fetched with `readCall`.
///
/// # Safety
///
/// The returned function must not be given a view of a `SharedArrayBuffer` as `inbox`, because
/// another thread could change those bytes while Rust uses them.
#[napi(
    catch_unwind,
    ts_args_type = "endpoint: Handle<'endpoint'>",
    ts_return_type = "(inbox: Uint8Array) => number"
)]
pub unsafe fn bind_claim<'env>(env: &'env Env, endpoint: &Endpoint) -> napi::Result<Unknown<'env>> {
    let endpoint = Rc::clone(endpoint);
    raw_function::function(env, move |arguments| {
        // SAFETY: The caller guarantees that `inbox` is not a view of a `SharedArrayBuffer`. This
        // closure runs no JavaScript, which could change or detach the array.
        let inbox = unsafe { arguments.bytes(0) };
        endpoint.get().claim_next(inbox).map(next_as_number).map_err(errors::from_channel)
    })
}

/// Returns the length of the current call's payload, and copies it if it fits. Before the first
/// claim, the payload is the setup message, which holds the worker's settings and `setupArgs`.
///
/// # Safety
///
/// Call this only before sending the current call's result, after which the parent may reuse the
/// call's memory. lib/worker/call-loop.ts reads the payload before it runs the call.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, inbox: Uint8Array")]
pub unsafe fn read_call(endpoint: &Endpoint, inbox: Out<u8>) -> Result<u32> {
    let endpoint = endpoint.get();
    // SAFETY: The caller guarantees that the result has not been sent.
    unsafe { endpoint.read(inbox) }.map_err(errors::from_channel)?;
    Ok(endpoint.payload_len() as u32)
}

/// Fills `into` with the current call's next attachment.
///
/// # Safety
///
/// Call this only before sending the current call's result, after which the parent may reuse the
/// call's memory. `into` must have the length that the payload gives for this attachment.
/// lib/codec takes that length from the payload, and reads the attachments before the call runs.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, into: Uint8Array")]
pub unsafe fn read_attachment(endpoint: &Endpoint, into: Out<u8>) -> Result<()> {
    // SAFETY: The caller guarantees that the result has not been sent, and that `into` is no
    // longer than the attachment.
    unsafe { endpoint.get().read_attachment(into) }.map_err(errors::from_channel)
}

/// Makes a function that sends a frame about the current call, and returns `SendFlag`s. The frame's
/// payload is the first `length` bytes.
///
/// # Safety
///
/// The returned function must not be given a view of a `SharedArrayBuffer` as `bytes`, because
/// another thread could change those bytes while Rust uses them.
#[napi(
    catch_unwind,
    ts_args_type = "endpoint: Handle<'endpoint'>",
    ts_return_type = "(kind: FrameKind, bytes: Uint8Array, length: number) => number"
)]
pub unsafe fn bind_send<'env>(env: &'env Env, endpoint: &Endpoint) -> napi::Result<Unknown<'env>> {
    let endpoint = Rc::clone(endpoint);
    raw_function::function(env, move |arguments| {
        let (kind, length) = (arguments.number(0), arguments.number(2));
        // SAFETY: The caller guarantees that `bytes` is not a view of a `SharedArrayBuffer`. This
        // closure runs no JavaScript, which could change or detach the array.
        let bytes = unsafe { arguments.bytes(1) };
        send(&endpoint, kind, parts(bytes, length, &None)).map(i64::from)
    })
}

/// Works like the function from `bindSend`, for a message that has attachments.
#[napi(
    catch_unwind,
    ts_args_type = "endpoint: Handle<'endpoint'>, kind: FrameKind, bytes: Uint8Array, length: number, attachments: Uint8Array[]"
)]
pub fn send_with_attachments(
    endpoint: &Endpoint,
    kind: u32,
    bytes: &[u8],
    length: u32,
    attachments: Attachments,
) -> Result<u32> {
    send(endpoint, kind, parts(bytes, length, &attachments))
}

fn send(endpoint: &OpenEndpoint, kind: u32, parts: MessageParts) -> Result<u32> {
    let kind = channel::FrameKind::from_code(kind).expect("a FrameKind");
    endpoint.get().send(kind, parts).map(flags).map_err(errors::from_channel)
}

/// Sends more of what did not fit in the ring buffer. Returns `SendFlag`s.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub fn flush(endpoint: &Endpoint) -> u32 {
    endpoint.get().flush().map_or(SendFlag::WaitForRoom as u32, flags)
}

/// Lets the current call go on beside calls that are claimed later, and returns its id for
/// `selectCall`. If another call becomes overdue, this one gets `grace` milliseconds to finish.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, grace: number")]
pub fn add_concurrent_call(endpoint: &Endpoint, grace: f64) -> u32 {
    endpoint.get().add_concurrent_call(micros(grace))
}

/// Makes a call from `addConcurrentCall` the current one. Its result must not have been sent.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, call: number")]
pub fn select_call(endpoint: &Endpoint, call: u32) {
    endpoint.get().select_call(call);
}

/// Makes the current call due in `timeout` milliseconds, which may be Infinity. Returns
/// `SendFlag`s, because a concurrent call's deadline is also sent as a frame.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, timeout: number")]
pub fn set_deadline(endpoint: &Endpoint, timeout: f64) -> u32 {
    endpoint.get().set_deadline(micros(timeout)).map_or(0, flags)
}

/// If the current call becomes overdue, this worker gets `grace` milliseconds to exit before it is
/// killed.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, grace: number")]
pub fn request_grace_period(endpoint: &Endpoint, grace: f64) {
    endpoint.get().request_grace_period(micros(grace));
}

/// Returns the milliseconds until the current call's deadline, or 0 if that has passed.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub fn time_left_ms(endpoint: &Endpoint) -> f64 {
    endpoint.get().time_left_us() as f64 / 1e3
}

/// Ends the current call's deadline. Returns false if the call is overdue, and the worker must then
/// send no result for it. A worker that runs one call at a time must also claim no other.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub fn clear_deadline(endpoint: &Endpoint) -> bool {
    endpoint.get().clear_deadline()
}

/// Returns the control word that the parent has set for the current call. That number says whether
/// the call must stop, and how much of its stream has been read.
///
/// # Safety
///
/// Call this only before sending the current call's result, after which the parent may reuse the
/// call's memory. lib/worker/call-runner.ts closes the call's `CallController` before that.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub unsafe fn read_control_word(endpoint: &Endpoint) -> Result<f64> {
    // SAFETY: The caller guarantees that the result has not been sent.
    Ok(unsafe { endpoint.get().control_word() }.map_err(errors::from_channel)? as f64)
}

/// Returns why this worker has been told to exit, once a claim has returned `NoCall.End`.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>", ts_return_type = "Dismissal")]
pub fn dismissal(endpoint: &Endpoint) -> u32 {
    endpoint.get().dismissal() as u32
}

/// Records the code with which this worker is about to exit, for `announcedExitCode`.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, code: number")]
pub fn announce_exit_code(endpoint: &Endpoint, code: u8) {
    endpoint.get().announce_exit_code(code);
}

/// Ends this process with `code` after `delayMs`, unless it has exited by then.
#[napi(catch_unwind)]
pub fn exit_after(delay_ms: u32, code: i32) {
    // The process is about to exit, and a lack of threads must not keep it from trying.
    let _ = supervisor::exit_after(Duration::from_millis(delay_ms.into()), code);
}

/// Ends this process soon after the other end of the pipe `lifeline` closes. While a lifeline is
/// watched, further calls do nothing.
///
/// # Safety
///
/// `lifeline` must be the pipe's address that the parent gave this process. The pipe must be open
/// during this call.
#[napi(catch_unwind)]
pub unsafe fn die_with_parent(lifeline: String) -> Result<()> {
    // SAFETY: The caller guarantees that `lifeline` names the parent's pipe, and that it is open.
    unsafe { supervisor::die_with_parent(&lifeline) }
        .map_err(|error| errors::from_shortage("The worker cannot watch its parent", error))
}
