//! A worker's side of a farm: functions over a handle, which napi enters faster than methods.

use std::cell::RefCell;
use std::rc::Rc;

use napi::Env;
use napi::bindgen_prelude::{External, Unknown};
use napi_derive::napi;

use super::errors::{self, Result};
use super::{Attachments, Out, bare, micros, parts};
use crate::channel::{self, Kind, Next, Parts, Sent};
use crate::supervisor;

#[napi]
pub enum FrameKind {
    Returned,
    Threw,
    Custom,
    Ready,
    Leaving,
    Fatal,
    Item,
    Failure,
    Stray,
    Warning,
}

const _: () = assert!(
    FrameKind::Returned as u32 == Kind::Returned as u32
        && FrameKind::Threw as u32 == Kind::Threw as u32
        && FrameKind::Custom as u32 == Kind::Custom as u32
        && FrameKind::Ready as u32 == Kind::Ready as u32
        && FrameKind::Leaving as u32 == Kind::Leaving as u32
        && FrameKind::Fatal as u32 == Kind::Fatal as u32
        && FrameKind::Item as u32 == Kind::Item as u32
        && FrameKind::Failure as u32 == Kind::Failure as u32
        && FrameKind::Stray as u32 == Kind::Stray as u32
        && FrameKind::Warning as u32 == Kind::Warning as u32
);

/// What `next` returns when it has claimed no call.
#[napi]
pub enum Idle {
    /// Ask again after a turn of the event loop.
    Yield = -1,
    /// Ask again when the bell rings.
    Sleep = -2,
    End = -3,
}

/// The bits that `send` and `flush` return.
#[napi]
pub enum SendFlag {
    /// Ring the parent's bell.
    Ring = 1,
    /// Call `flush`.
    Backlog = 2,
    /// Call `flush` when the bell rings.
    Blocked = 4,
}

fn flags(sent: Sent) -> u32 {
    u32::from(sent.ring) * SendFlag::Ring as u32
        + u32::from(sent.backlog) * SendFlag::Backlog as u32
}

type Port = External<Rc<RefCell<channel::Port>>>;

#[napi(catch_unwind, ts_return_type = "Handle<'port'>")]
pub fn open_port(address: String, workers: u32, worker: u32) -> Result<Port> {
    let port = channel::Port::open(&address, workers as usize, worker as usize);
    Ok(External::new(Rc::new(RefCell::new(port.map_err(errors::from_channel)?))))
}

/// The function claims a call and returns its payload's length, or an `Idle` value. A payload that
/// does not fit in `inbox` is left for `readCall`.
#[napi(
    catch_unwind,
    ts_args_type = "port: Handle<'port'>",
    ts_return_type = "(inbox: Uint8Array) => number"
)]
pub fn bind_claim<'env>(env: &'env Env, port: &Port) -> napi::Result<Unknown<'env>> {
    let port = Rc::clone(port);
    bare::function(env, move |arguments| {
        Ok(match port.borrow_mut().next(arguments.bytes(0)).map_err(errors::from_channel)? {
            Next::Call(len) => len as i64,
            Next::Yield => Idle::Yield as i64,
            Next::Sleep => Idle::Sleep as i64,
            Next::End => Idle::End as i64,
        })
    })
}

/// Returns the length of the claimed call's payload, and copies it if it fits. Before the first
/// claim, the payload is the start-up record.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>, inbox: Uint8Array")]
pub fn read_call(port: &Port, inbox: Out<u8>) -> Result<u32> {
    let port = port.borrow();
    port.read(inbox).map_err(errors::from_channel)?;
    Ok(port.payload_len() as u32)
}

/// Fills `into` with the claimed call's next attachment.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>, into: Uint8Array")]
pub fn read_attachment(port: &Port, into: Out<u8>) -> Result<()> {
    port.borrow_mut().read_attachment(into).map_err(errors::from_channel)
}

/// The function sends the first `length` bytes as a frame about the claimed call, and returns
/// `SendFlag`s.
#[napi(
    catch_unwind,
    ts_args_type = "port: Handle<'port'>",
    ts_return_type = "(kind: FrameKind, bytes: Uint8Array, length: number) => number"
)]
pub fn bind_send<'env>(env: &'env Env, port: &Port) -> napi::Result<Unknown<'env>> {
    let port = Rc::clone(port);
    bare::function(env, move |arguments| {
        let (kind, length) = (arguments.number(0), arguments.number(2));
        send(&port, kind, parts(arguments.bytes(1), length, &None)).map(i64::from)
    })
}

/// The same, with attachments.
#[napi(
    catch_unwind,
    ts_args_type = "port: Handle<'port'>, kind: FrameKind, bytes: Uint8Array, length: number, attachments: Uint8Array[]"
)]
pub fn send_parts(
    port: &Port,
    kind: u32,
    bytes: &[u8],
    length: u32,
    attachments: Attachments,
) -> Result<u32> {
    send(port, kind, parts(bytes, length, &attachments))
}

fn send(port: &RefCell<channel::Port>, kind: u32, parts: Parts) -> Result<u32> {
    let kind = Kind::from_code(kind).expect("a FrameKind");
    port.borrow_mut().send(kind, parts).map(flags).map_err(errors::from_channel)
}

/// Sends more of what did not fit in the ring. Returns `SendFlag`s.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>")]
pub fn flush(port: &Port) -> u32 {
    port.borrow_mut().flush().map_or(SendFlag::Blocked as u32, flags)
}

/// Starts the claimed call's clock. The timeout is in milliseconds, and may be infinite.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>, timeout: number")]
pub fn start_clock(port: &Port, timeout: f64) {
    port.borrow_mut().start_clock(micros(timeout));
}

/// Gives this worker so many milliseconds to leave by itself if the claimed call is late.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>, grace: number")]
pub fn ask_for_grace(port: &Port, grace: f64) {
    port.borrow().ask_for_grace(micros(grace));
}

/// The milliseconds left on the claimed call's clock. 0 once it is late.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>")]
pub fn time_left(port: &Port) -> f64 {
    port.borrow().time_left() as f64 / 1e3
}

/// False if the call is late. Nothing more may then be sent or claimed.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>")]
pub fn stop_clock(port: &Port) -> bool {
    port.borrow().stop_clock()
}

/// The word that the parent has set for the claimed call.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>")]
pub fn read_signal(port: &Port) -> Result<f64> {
    Ok(port.borrow().signal().map_err(errors::from_channel)? as f64)
}

/// Whether this worker has been dismissed by a parent that is about to exit.
#[napi(catch_unwind, ts_args_type = "port: Handle<'port'>")]
pub fn is_hurried(port: &Port) -> bool {
    port.borrow().is_hurried()
}

/// Ends this process soon after the other end of the pipe `lifeline` closes.
#[napi(catch_unwind)]
pub fn die_with_parent(lifeline: String) -> Result<()> {
    supervisor::die_with_parent(lifeline).map_err(|error| errors::from_channel(error.into()))
}
