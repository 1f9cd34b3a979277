//! Carries a worker's messages, of any size, over its ring buffer. Neither end ever blocks: the
//! [`Sender`] keeps what does not fit in a backlog, and the [`Receiver`] reassembles a large frame
//! in private memory. A frame's body is its payload, which the codec wrote, and its attachments,
//! which are large binary values that the codec leaves out of the payload.
//!
//! ```text
//! frame:   | header: 32 bytes | payload | attachments |
//! header:  | kind: 4 | call id: 4 | payload length: 4 | attachments length: 4 | timestamps: 16 |
//! ```

mod receiver;
mod sender;

pub use receiver::{Received, Receiver};
pub use sender::Sender;

use super::Error;
use super::layout::MAX_MESSAGE;

/// The kind of message that a frame carries. `FrameKind` in `binding` has the same numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameKind {
    /// The call's result, which is the value that it returned.
    Returned,
    /// The call's result, which is the value that it threw.
    Threw,
    /// A message that the user's code sent with `messageParent`.
    Custom,
    /// The worker has loaded the user's module and run that module's `setup`.
    Ready,
    /// The worker will claim no more calls.
    Leaving,
    /// An uncaught error, because of which the worker is about to exit.
    Fatal,
    /// One value of a streaming call.
    Item,
    /// A failed soft assertion that the call did not flush.
    SoftFailure,
    /// A failed soft assertion that belongs to no call.
    UnattributedFailure,
    /// A warning that an object in a value will reach the parent without its internal state.
    Warning,
    /// The worker's event loop is empty after `teardown`, and it is preparing to be kept.
    Parking,
    /// The worker waits to be kept. This is its last frame.
    Parked,
    /// A worker that runs several calls at once has set this call's deadline. The frame has that
    /// deadline in place of its second timestamp.
    Deadline,
    /// A call of one of the parent's functions, which the parent answers through `replies`.
    Request,
    /// A worker that has a debugger is not paused. The payload is that debugger's address.
    Heartbeat,
    /// The worker has nothing to do or to wait for but the replies to its requests.
    OnlyWaiting,
}

impl FrameKind {
    pub fn from_code(code: u32) -> Option<FrameKind> {
        use FrameKind::*;
        [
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
        ]
        .get(code as usize)
        .copied()
    }
}

/// The header of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    pub kind: FrameKind,
    /// The id of the worker's current call (see `WorkerEndpoint`).
    pub call: u32,
    /// The length of the payload in bytes.
    pub len: usize,
    /// The total length of the attachments, which follow the payload.
    pub attachments_len: usize,
    /// The length of a body that the receiver has dropped for lack of memory, or 0. Such a frame
    /// still arrives, with no payload and no attachments, so that its call can be rejected.
    pub dropped_len: usize,
    pub timestamps: Timestamps,
}

/// The time at which the call started, and the time at which the frame was sent. Both are
/// microseconds from `os::now_us`.
pub type Timestamps = [u64; 2];

/// A message before it is copied into the segment.
#[derive(Debug, Clone, Copy)]
pub struct MessageParts<'a> {
    pub payload: &'a [u8],
    pub attachments: &'a [&'a [u8]],
}

impl<'a> MessageParts<'a> {
    pub fn without_attachments(payload: &'a [u8]) -> Self {
        MessageParts { payload, attachments: &[] }
    }

    pub fn attachments_len(self) -> usize {
        self.attachments.iter().map(|part| part.len()).sum()
    }

    pub fn total_len(self) -> usize {
        self.payload.len() + self.attachments_len()
    }

    /// Returns the total length, or an error if it exceeds `MAX_MESSAGE`.
    pub fn checked_len(self) -> Result<usize, Error> {
        let len = self.total_len();
        if len > MAX_MESSAGE { Err(Error::TooLarge(len)) } else { Ok(len) }
    }
}

const HEADER_BYTES: usize = 32;
/// A private buffer that has grown past this size for one message is shrunk afterwards.
const MAX_RETAINED_BYTES: usize = 8 << 20;

impl Frame {
    fn header(self) -> [[u8; 8]; 4] {
        let pair = |low: u64, high: u64| low | high << 32;
        let sizes = pair(self.len as u64, self.attachments_len as u64);
        [pair(self.kind as u64, self.call.into()), sizes, self.timestamps[0], self.timestamps[1]]
            .map(u64::to_le_bytes)
    }

    fn parse(header: [[u8; 8]; 4]) -> Result<Frame, Error> {
        let [kind_and_call, sizes, began, sent] = header.map(u64::from_le_bytes);
        let [kind, call, len, attachments_len] =
            [kind_and_call, kind_and_call >> 32, sizes, sizes >> 32].map(|field| field as u32);
        let kind = FrameKind::from_code(kind).ok_or(Error::Damaged("a frame of no known kind"))?;
        if u64::from(len) + u64::from(attachments_len) > MAX_MESSAGE as u64 {
            return Err(Error::Damaged("a frame longer than any message"));
        }
        Ok(Frame {
            kind,
            call,
            len: len as usize,
            attachments_len: attachments_len as usize,
            dropped_len: 0,
            timestamps: [began, sent],
        })
    }

    fn body_len(self) -> usize {
        self.len + self.attachments_len
    }
}
