//! A worker's side of a farm.

use napi_derive::napi;

use super::Out;
use super::errors::{self, Result};
use crate::channel::{self, Kind, Next, Sent};
use crate::supervisor;

#[napi]
pub enum FrameKind {
    Returned,
    Threw,
    Custom,
    Ready,
    Leaving,
    Fatal,
}

const _: () = assert!(
    FrameKind::Returned as u32 == Kind::Returned as u32
        && FrameKind::Threw as u32 == Kind::Threw as u32
        && FrameKind::Custom as u32 == Kind::Custom as u32
        && FrameKind::Ready as u32 == Kind::Ready as u32
        && FrameKind::Leaving as u32 == Kind::Leaving as u32
        && FrameKind::Fatal as u32 == Kind::Fatal as u32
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

#[napi]
pub struct Port {
    inner: channel::Port,
}

#[napi]
impl Port {
    #[napi(constructor, catch_unwind)]
    pub fn new(address: String, workers: u32, worker: u32) -> Result<Self> {
        let inner = channel::Port::open(&address, workers as usize, worker as usize);
        Ok(Port { inner: inner.map_err(errors::from_channel)? })
    }

    /// Claims a call and returns its payload's length, or an `Idle` value. A payload that does not
    /// fit in `inbox` is left for `read`.
    #[napi(catch_unwind)]
    pub fn next(&mut self, #[napi(ts_arg_type = "Uint8Array")] inbox: Out<u8>) -> Result<i32> {
        Ok(match self.inner.next(inbox).map_err(errors::from_channel)? {
            Next::Call(len) => len as i32,
            Next::Yield => Idle::Yield as i32,
            Next::Sleep => Idle::Sleep as i32,
            Next::End => Idle::End as i32,
        })
    }

    /// Returns the length of the claimed call's payload, and copies it if it fits. Before the first
    /// claim, the payload is the start-up record.
    #[napi(catch_unwind)]
    pub fn read(&self, #[napi(ts_arg_type = "Uint8Array")] inbox: Out<u8>) -> Result<u32> {
        self.inner.read(inbox).map_err(errors::from_channel)?;
        Ok(self.inner.payload_len() as u32)
    }

    /// Sends the first `length` bytes as a frame about the claimed call. Returns `SendFlag`s.
    #[napi(catch_unwind)]
    pub fn send(&mut self, kind: u32, bytes: &[u8], length: u32) -> Result<u32> {
        let kind = Kind::from_code(kind).expect("a FrameKind");
        self.inner.send(kind, &bytes[..length as usize]).map(flags).map_err(errors::from_channel)
    }

    /// Sends more of what did not fit in the ring. Returns `SendFlag`s.
    #[napi(catch_unwind)]
    pub fn flush(&mut self) -> u32 {
        self.inner.flush().map_or(SendFlag::Blocked as u32, flags)
    }
}

/// Ends this process soon after the other end of the pipe `lifeline` closes.
#[napi(catch_unwind)]
pub fn die_with_parent(lifeline: i32) -> Result<()> {
    supervisor::die_with_parent(lifeline).map_err(|error| errors::from_channel(error.into()))
}
