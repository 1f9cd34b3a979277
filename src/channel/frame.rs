//! Carries a worker's messages, of any size, over its ring buffer. Neither end ever blocks: the
//! [`Sender`] keeps what does not fit in a backlog, and the [`Receiver`] reassembles a large frame
//! in private memory. A frame's body is its payload, which the codec wrote, and its attachments,
//! which are large binary values that the codec leaves out of the payload.
//!
//! ```text
//! frame:   | header: 32 bytes | payload | attachments |
//! header:  | kind: 4 | call id: 4 | payload length: 4 | attachments length: 4 | timestamps: 16 |
//! ```

use std::collections::VecDeque;
use std::io::Read;

use super::Error;
use super::layout::MAX_MESSAGE;
use super::memory::Memory;
use super::ring_buffer::{Reader, RingBuffer, Writer};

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
        ]
        .get(code as usize)
        .copied()
    }
}

/// The header of a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    pub kind: FrameKind,
    /// The id of the call that the worker claimed last.
    pub call: u32,
    /// The length of the payload in bytes.
    pub len: usize,
    /// The total length of the attachments, which follow the payload.
    pub attachments_len: usize,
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
/// The sender calls [`Writer::rewind`] only for a message of at least this size. For a smaller one,
/// checking whether the ring buffer is empty costs more than a warm cache saves.
const MIN_REWIND_BYTES: usize = 4096;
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
            timestamps: [began, sent],
        })
    }

    fn body_len(self) -> usize {
        self.len + self.attachments_len
    }
}

/// The worker's end, which writes frames.
pub struct Sender {
    writer: Writer,
    /// The bytes that have not fitted in the ring buffer yet, in order.
    backlog: VecDeque<u8>,
}

impl Sender {
    /// # Safety
    ///
    /// The requirements of [`Writer::new`] apply to this sender.
    pub unsafe fn new(ring: RingBuffer) -> Self {
        // SAFETY: The caller meets the same requirements.
        let writer = unsafe { Writer::new(ring) };
        Sender { writer, backlog: VecDeque::new() }
    }

    /// Writes and publishes as much of a frame as fits, and appends the rest to the backlog.
    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: FrameKind,
        call: u32,
        timestamps: Timestamps,
        parts: MessageParts,
    ) {
        let header = Frame {
            kind,
            call,
            len: parts.payload.len(),
            attachments_len: parts.attachments_len(),
            timestamps,
        }
        .header();
        if parts.payload.len() + parts.attachments_len() >= MIN_REWIND_BYTES {
            self.writer.rewind(memory);
        }
        for part in [header.as_flattened(), parts.payload].iter().chain(parts.attachments) {
            let written = if self.backlog.is_empty() { self.writer.write(memory, part) } else { 0 };
            self.backlog.extend(&part[written..]);
        }
        self.flush(memory);
    }

    /// Moves as much of the backlog into the ring buffer as fits, and publishes it.
    pub fn flush(&mut self, memory: &impl Memory) {
        while !self.backlog.is_empty() {
            let written = self.writer.write(memory, self.backlog.as_slices().0);
            if written == 0 {
                break;
            }
            self.backlog.drain(..written);
        }
        self.writer.publish(memory);
        if self.backlog.is_empty() && self.backlog.capacity() > MAX_RETAINED_BYTES {
            self.backlog = VecDeque::new();
        }
    }

    pub fn has_backlog(&self) -> bool {
        !self.backlog.is_empty()
    }

    pub fn backlog_len(&self) -> usize {
        self.backlog.len()
    }

    pub fn has_room(&mut self, memory: &impl Memory) -> bool {
        self.writer.room(memory) > 0
    }
}

/// The outcome of [`Receiver::receive`].
#[derive(Debug, PartialEq, Eq)]
pub enum Received {
    /// A frame was received, and its payload is at the start of the caller's buffer.
    Frame(Frame),
    /// The next frame is complete, but its payload needs a buffer of this length.
    BufferTooSmall(usize),
    /// No complete frame is available.
    Nothing,
}

/// The parent's end, which reads frames.
pub struct Receiver {
    reader: Reader,
    /// The frame whose header has been read, until `receive` returns it.
    current: Option<Frame>,
    /// The first part of the body of a frame that `needs_reassembly`. The rest of the body comes
    /// from the ring buffer.
    reassembly: VecDeque<u8>,
    /// The number of attachment bytes of the last received frame that have not been read.
    unread_attachment_bytes: usize,
}

impl Receiver {
    /// Creates a receiver, and discards whatever an earlier sender left, including a partial frame.
    ///
    /// # Safety
    ///
    /// The requirements of [`Reader::reset`] apply to this receiver.
    pub unsafe fn reset(ring: RingBuffer, memory: &impl Memory) -> Self {
        // SAFETY: The caller meets the same requirements.
        let reader = unsafe { Reader::reset(ring, memory) };
        Receiver { reader, current: None, reassembly: VecDeque::new(), unread_attachment_bytes: 0 }
    }

    /// Looks for newly published bytes. Returns true if `receive` or `release` can make progress.
    pub fn refresh(&mut self, memory: &impl Memory) -> Result<bool, Error> {
        self.reader.refresh(memory)?;
        let available = self.reader.available();
        Ok(match self.current {
            Some(frame) => self.is_complete(frame) || self.needs_reassembly(frame) && available > 0,
            None => available >= HEADER_BYTES || self.reader.has_unreleased_bytes(),
        })
    }

    fn is_complete(&self, frame: Frame) -> bool {
        self.reassembly.len() + self.reader.available() >= frame.body_len()
    }

    /// Returns whether the frame is too large to stay in the ring buffer until it is complete.
    fn needs_reassembly(&self, frame: Frame) -> bool {
        frame.body_len() > self.reader.capacity() / 2
    }

    /// Returns the next frame that was complete at the last `refresh`, and copies its payload to
    /// `into`. The frame's attachments can be read until the next `receive`, which skips any that
    /// are left.
    pub fn receive(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<Received, Error> {
        while self.unread_attachment_bytes > 0 {
            self.read_attachment(memory, &mut [0; 4096][..self.unread_attachment_bytes.min(4096)])?;
        }
        let frame = match self.current {
            Some(frame) => frame,
            None if self.reader.available() < HEADER_BYTES => return Ok(Received::Nothing),
            None => {
                let mut header = [[0; 8]; 4];
                self.reader.read(memory, header.as_flattened_mut());
                *self.current.insert(Frame::parse(header)?)
            }
        };
        if !self.is_complete(frame) {
            if self.needs_reassembly(frame) {
                let buffered = self.reassembly.len();
                self.reassembly.resize(buffered + self.reader.available(), 0);
                self.reader.read(memory, &mut self.reassembly.make_contiguous()[buffered..]);
            }
            return Ok(Received::Nothing);
        }
        let Some(payload) = into.get_mut(..frame.len) else {
            return Ok(Received::BufferTooSmall(frame.len));
        };
        self.read(memory, payload)?;
        self.current = None;
        self.unread_attachment_bytes = frame.attachments_len;
        Ok(Received::Frame(frame))
    }

    /// Fills `into` with the next bytes of the last received frame's attachments.
    pub fn read_attachment(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let remaining = self.unread_attachment_bytes.checked_sub(into.len());
        self.unread_attachment_bytes =
            remaining.ok_or(Error::Damaged("an attachment longer than its frame"))?;
        self.read(memory, into)
    }

    /// Fills `into` first from `reassembly` and then from the ring buffer.
    fn read(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let (buffered, from_ring) = into.split_at_mut(self.reassembly.len().min(into.len()));
        if from_ring.len() > self.reader.available() {
            return Err(Error::Damaged("a ring lost bytes that it had"));
        }
        if !buffered.is_empty() {
            self.reassembly.read_exact(buffered)?;
            if self.reassembly.is_empty() {
                // `clear` moves the deque's head back to the start of its buffer, so that the next
                // frame does not wrap around.
                self.reassembly.clear();
                self.reassembly.shrink_to(MAX_RETAINED_BYTES);
            }
        }
        self.reader.read(memory, from_ring);
        Ok(())
    }

    /// Lets the sender reuse the space of the bytes that have been read. Returns false if there are
    /// none.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        self.reader.release(memory)
    }
}
