//! Messages of any size over a ring. Neither end ever blocks.

use std::collections::VecDeque;
use std::io::Read;

use super::Error;
use super::layout::MAX_MESSAGE;
use super::memory::Memory;
use super::ring_buffer::{Reader, Ring, Writer};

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
    pub attached: usize,
    pub span: Span,
}

/// When the call began to run, and when this frame was sent.
pub type Span = [u64; 2];

/// A message as its sender has it.
#[derive(Debug, Clone, Copy)]
pub struct MessageParts<'a> {
    pub payload: &'a [u8],
    pub attachments: &'a [&'a [u8]],
}

impl<'a> MessageParts<'a> {
    pub fn plain(payload: &'a [u8]) -> Self {
        MessageParts { payload, attachments: &[] }
    }

    pub fn attached(self) -> usize {
        self.attachments.iter().map(|part| part.len()).sum()
    }

    pub fn total_len(self) -> usize {
        self.payload.len() + self.attached()
    }

    /// The length of all parts, if that is allowed.
    pub fn checked_len(self) -> Result<usize, Error> {
        let len = self.total_len();
        if len > MAX_MESSAGE { Err(Error::TooLarge(len)) } else { Ok(len) }
    }
}

const HEADER_BYTES: usize = 32;
/// For a smaller message, looking whether the ring is empty costs more than a warm cache saves.
const REWOUND_FROM: usize = 4096;
/// A buffer that grew past this for one message is not kept for the next.
const KEPT_BYTES: usize = 8 << 20;

impl Frame {
    fn header(self) -> [[u8; 8]; 4] {
        let pair = |low: u64, high: u64| low | high << 32;
        let sizes = pair(self.len as u64, self.attached as u64);
        [pair(self.kind as u64, self.call.into()), sizes, self.span[0], self.span[1]]
            .map(u64::to_le_bytes)
    }

    fn parse(header: [[u8; 8]; 4]) -> Result<Frame, Error> {
        let [subject, sizes, began, sent] = header.map(u64::from_le_bytes);
        let [kind, call, len, attached] =
            [subject, subject >> 32, sizes, sizes >> 32].map(|it| it as u32);
        let kind = Kind::from_code(kind).ok_or(Error::Damaged("a frame of no known kind"))?;
        if u64::from(len) + u64::from(attached) > MAX_MESSAGE as u64 {
            return Err(Error::Damaged("a frame longer than any message"));
        }
        Ok(Frame {
            kind,
            call,
            len: len as usize,
            attached: attached as usize,
            span: [began, sent],
        })
    }

    fn total(self) -> usize {
        self.len + self.attached
    }
}

pub struct Sender {
    writer: Writer,
    /// What did not fit in the ring, in order.
    backlog: VecDeque<u8>,
}

impl Sender {
    pub fn new(ring: Ring) -> Self {
        Sender { writer: Writer::new(ring), backlog: VecDeque::new() }
    }

    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: Kind,
        call: u32,
        span: Span,
        parts: MessageParts,
    ) {
        let header =
            Frame { kind, call, len: parts.payload.len(), attached: parts.attached(), span }
                .header();
        if parts.payload.len() + parts.attached() >= REWOUND_FROM {
            self.writer.rewind(memory);
        }
        for part in [header.as_flattened(), parts.payload].iter().chain(parts.attachments) {
            let taken = if self.backlog.is_empty() { self.writer.write(memory, part) } else { 0 };
            self.backlog.extend(&part[taken..]);
        }
        self.flush(memory);
    }

    /// Moves as much of the backlog into the ring as fits.
    pub fn flush(&mut self, memory: &impl Memory) {
        while !self.backlog.is_empty() {
            let taken = self.writer.write(memory, self.backlog.as_slices().0);
            if taken == 0 {
                break;
            }
            self.backlog.drain(..taken);
        }
        self.writer.publish(memory);
        if self.backlog.is_empty() && self.backlog.capacity() > KEPT_BYTES {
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
    Needs(usize),
    Nothing,
}

pub struct Receiver {
    reader: Reader,
    /// A frame whose header has been read, and that has not been received yet.
    current: Option<Frame>,
    /// The start of a frame too large to wait for in the ring. What follows it is in the ring.
    pieces: VecDeque<u8>,
    /// How much of the last frame's attachments has not been read.
    unread: usize,
}

impl Receiver {
    /// Drops whatever a previous sender left, half a message included.
    pub fn reset(ring: Ring, memory: &impl Memory) -> Self {
        let reader = Reader::reset(ring, memory);
        Receiver { reader, current: None, pieces: VecDeque::new(), unread: 0 }
    }

    /// Learns what has been sent. True if `receive` has anything to do.
    pub fn refresh(&mut self, memory: &impl Memory) -> Result<bool, Error> {
        self.reader.refresh(memory)?;
        let available = self.reader.available();
        Ok(match self.current {
            Some(frame) => self.is_complete(frame) || self.is_gathered(frame) && available > 0,
            None => available >= HEADER_BYTES || self.reader.holds_space(),
        })
    }

    fn is_complete(&self, frame: Frame) -> bool {
        self.pieces.len() + self.reader.available() >= frame.total()
    }

    fn is_gathered(&self, frame: Frame) -> bool {
        frame.total() > self.reader.capacity() / 2
    }

    /// Takes the next frame among those known at the last `refresh`. Until the next call, its
    /// attachments can be read.
    pub fn receive(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<Received, Error> {
        while self.unread > 0 {
            self.read_attachment(memory, &mut [0; 4096][..self.unread.min(4096)])?;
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
            if self.is_gathered(frame) {
                let gathered = self.pieces.len();
                self.pieces.resize(gathered + self.reader.available(), 0);
                self.reader.read(memory, &mut self.pieces.make_contiguous()[gathered..]);
            }
            return Ok(Received::Nothing);
        }
        let Some(payload) = into.get_mut(..frame.len) else {
            return Ok(Received::Needs(frame.len));
        };
        self.read(memory, payload)?;
        self.current = None;
        self.unread = frame.attached;
        Ok(Received::Frame(frame))
    }

    /// Fills `into` with the next of the last frame's attached bytes.
    pub fn read_attachment(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let left = self.unread.checked_sub(into.len());
        self.unread = left.ok_or(Error::Damaged("an attachment longer than its frame"))?;
        self.read(memory, into)
    }

    fn read(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<(), Error> {
        let (gathered, rest) = into.split_at_mut(self.pieces.len().min(into.len()));
        if rest.len() > self.reader.available() {
            return Err(Error::Damaged("a ring lost bytes that it had"));
        }
        if !gathered.is_empty() {
            self.pieces.read_exact(gathered)?;
            if self.pieces.is_empty() {
                self.pieces.clear();
                self.pieces.shrink_to(KEPT_BYTES);
            }
        }
        self.reader.read(memory, rest);
        Ok(())
    }

    /// Frees the ring space of what has been read. False if there is none.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        self.reader.release(memory)
    }
}
