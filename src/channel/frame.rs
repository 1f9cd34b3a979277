//! Messages of any size over a ring. Neither end ever blocks.

use std::collections::VecDeque;
use std::io::Read;

use super::Error;
use super::layout::MAX_MESSAGE;
use super::memory::Memory;
use super::ring_buffer::{Reader, RingBuffer, Writer};

/// What a worker tells its parent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Returned,
    Threw,
    /// From `messageParent`.
    Custom,
    /// The module is loaded and set up.
    Ready,
    /// The worker will claim no more calls.
    Leaving,
    /// The uncaught error of which the worker is dying.
    Fatal,
    /// One value of a stream.
    Item,
    /// A soft failure that the call left unflushed.
    SoftFailure,
    /// A soft failure that belongs to no call.
    UnattributedFailure,
    /// Part of a value could not be cloned.
    Warning,
}

impl Kind {
    pub fn from_code(code: u32) -> Option<Kind> {
        use Kind::*;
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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    pub kind: Kind,
    pub call: u32,
    pub len: usize,
    /// Bytes that follow the payload, and are read straight into the Buffers they belong to.
    pub attachments_len: usize,
    pub span: Timestamps,
}

/// When the call began to run, and when this frame was sent.
pub type Timestamps = [u64; 2];

/// A message as its sender has it.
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

    /// The length of all parts, if that is allowed.
    pub fn checked_len(self) -> Result<usize, Error> {
        let len = self.total_len();
        if len > MAX_MESSAGE { Err(Error::TooLarge(len)) } else { Ok(len) }
    }
}

const HEADER_BYTES: usize = 32;
/// For a smaller message, looking whether the ring is empty costs more than a warm cache saves.
const MIN_REWIND_BYTES: usize = 4096;
/// A buffer that grew past this for one message is not kept for the next.
const MAX_RETAINED_BYTES: usize = 8 << 20;

impl Frame {
    fn header(self) -> [[u8; 8]; 4] {
        let pair = |low: u64, high: u64| low | high << 32;
        let sizes = pair(self.len as u64, self.attachments_len as u64);
        [pair(self.kind as u64, self.call.into()), sizes, self.span[0], self.span[1]]
            .map(u64::to_le_bytes)
    }

    fn parse(header: [[u8; 8]; 4]) -> Result<Frame, Error> {
        let [kind_and_call, sizes, began, sent] = header.map(u64::from_le_bytes);
        let [kind, call, len, attachments_len] =
            [kind_and_call, kind_and_call >> 32, sizes, sizes >> 32].map(|field| field as u32);
        let kind = Kind::from_code(kind).ok_or(Error::Damaged("a frame of no known kind"))?;
        if u64::from(len) + u64::from(attachments_len) > MAX_MESSAGE as u64 {
            return Err(Error::Damaged("a frame longer than any message"));
        }
        Ok(Frame {
            kind,
            call,
            len: len as usize,
            attachments_len: attachments_len as usize,
            span: [began, sent],
        })
    }

    fn body_len(self) -> usize {
        self.len + self.attachments_len
    }
}

pub struct Sender {
    writer: Writer,
    /// What did not fit in the ring, in order.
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

    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: Kind,
        call: u32,
        span: Timestamps,
        parts: MessageParts,
    ) {
        let header = Frame {
            kind,
            call,
            len: parts.payload.len(),
            attachments_len: parts.attachments_len(),
            span,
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

    /// Moves as much of the backlog into the ring as fits.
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

#[derive(Debug, PartialEq, Eq)]
pub enum Received {
    /// Its payload is at the start of the buffer.
    Frame(Frame),
    /// The next frame is complete, and needs a buffer this long.
    BufferTooSmall(usize),
    Nothing,
}

pub struct Receiver {
    reader: Reader,
    /// A frame whose header has been read, and that has not been received yet.
    current: Option<Frame>,
    /// The start of a frame too large to wait for in the ring. What follows it is in the ring.
    reassembly: VecDeque<u8>,
    /// How much of the last frame's attachments has not been read.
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

    /// Learns what has been sent. True if `receive` has anything to do.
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

    fn needs_reassembly(&self, frame: Frame) -> bool {
        frame.body_len() > self.reader.capacity() / 2
    }

    /// Takes the next frame among those known at the last `refresh`. Until the next call, its
    /// attachments can be read.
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

    /// Fills `into` with the next of the last frame's attached bytes.
    pub fn read_attachment(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let remaining = self.unread_attachment_bytes.checked_sub(into.len());
        self.unread_attachment_bytes =
            remaining.ok_or(Error::Damaged("an attachment longer than its frame"))?;
        self.read(memory, into)
    }

    fn read(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let (buffered, from_ring) = into.split_at_mut(self.reassembly.len().min(into.len()));
        if from_ring.len() > self.reader.available() {
            return Err(Error::Damaged("a ring lost bytes that it had"));
        }
        if !buffered.is_empty() {
            self.reassembly.read_exact(buffered)?;
            if self.reassembly.is_empty() {
                self.reassembly.clear();
                self.reassembly.shrink_to(MAX_RETAINED_BYTES);
            }
        }
        self.reader.read(memory, from_ring);
        Ok(())
    }

    /// Frees the ring space of what has been read. False if there is none.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        self.reader.release(memory)
    }
}
