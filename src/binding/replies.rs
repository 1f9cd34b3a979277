//! The functions with which the parent answers a worker's calls of its functions, and with which
//! the worker reads those replies. src/channel/replies.rs explains how they travel.

#![allow(unsafe_code)]

use std::time::Duration;

use napi_derive::napi;

use super::errors::{self, Result};
use super::steps::Handle;
use super::worker_endpoint::{Endpoint, next_as_number};
use super::{Attachments, Out, micros, parts};

/// Sends the worker a reply whose payload is the first `length` bytes. The worker gets `tag` from
/// `releaseReply`. Returns true if the worker's event loop must be woken.
#[napi(
    catch_unwind,
    ts_args_type = "handle: Handle<'dispatcher'>, worker: number, tag: number, bytes: Uint8Array, length: number, attachments?: Uint8Array[]"
)]
pub fn send_reply(
    handle: &Handle,
    worker: u32,
    tag: f64,
    bytes: &[u8],
    length: u32,
    attachments: Attachments,
) -> Result<bool> {
    let parts = parts(bytes, length, &attachments);
    let dispatcher = &mut handle.borrow_mut().dispatcher;
    let Some(endpoint) = dispatcher.endpoint() else { return Ok(false) };
    endpoint.send_reply(worker as usize, tag as u64, parts).map_err(errors::from_channel)
}

/// Waits briefly for a reply. Returns the length of the oldest one's payload, which is copied to
/// `inbox` if it fits, or else `NoCall.Yield` or `NoCall.Sleep`. The same reply is returned until
/// `releaseReply`.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, inbox: Uint8Array")]
pub fn next_reply(endpoint: &Endpoint, inbox: Out<u8>) -> Result<i64> {
    endpoint.get().next_reply(inbox).map(next_as_number).map_err(errors::from_channel)
}

/// Works like `nextReply`, but blocks this thread for about `limit` milliseconds at most. It
/// returns `NoCall.Sleep` if no reply has come by then, and the parent then sends no wake-up.
#[napi(
    catch_unwind,
    ts_args_type = "endpoint: Handle<'endpoint'>, inbox: Uint8Array, limit: number"
)]
pub fn block_for_reply(endpoint: &Endpoint, inbox: Out<u8>, limit: f64) -> Result<i64> {
    let next = endpoint.get().block_for_reply(inbox, Duration::from_micros(micros(limit)));
    next.map(next_as_number).map_err(errors::from_channel)
}

/// Fills `into` with the next attachment of the oldest reply.
///
/// # Safety
///
/// `into` must have the length that the payload gives for this attachment, as it has in lib/codec.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>, into: Uint8Array")]
pub unsafe fn read_reply_attachment(endpoint: &Endpoint, into: Out<u8>) -> Result<()> {
    // SAFETY: The caller guarantees that `into` is no longer than the attachment.
    unsafe { endpoint.get().read_reply_attachment(into) }.map_err(errors::from_channel)
}

/// Lets the parent free the oldest reply, and returns the tag that it was sent with.
#[napi(catch_unwind, ts_args_type = "endpoint: Handle<'endpoint'>")]
pub fn release_reply(endpoint: &Endpoint) -> Result<f64> {
    Ok(endpoint.get().release_reply().map_err(errors::from_channel)? as f64)
}
