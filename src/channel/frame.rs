//! Messages of any size over a ring. Neither end ever blocks.

use std::collections::VecDeque;

use super::Error;
use super::layout::MAX_MESSAGE;
use super::memory::Memory;
use super::ring::{Reader, Ring, Writer};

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
}

impl Kind {
    pub fn from_code(code: u32) -> Option<Kind> {
        use Kind::*;
        [Returned, Threw, Custom, Ready, Leaving, Fatal].get(code as usize).copied()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Frame {
    pub kind: Kind,
    pub call: u32,
    pub len: usize,
}

const HEADER_BYTES: usize = 12;
/// A buffer that grew past this for one message is not kept for the next.
const KEPT_BYTES: usize = 8 << 20;

impl Frame {
    fn header(self) -> [[u8; 4]; 3] {
        [self.kind as u32, self.call, self.len as u32].map(u32::to_le_bytes)
    }

    fn parse(header: [[u8; 4]; 3]) -> Result<Frame, Error> {
        let [kind, call, len] = header.map(u32::from_le_bytes);
        let kind = Kind::from_code(kind).ok_or(Error::Damaged("a frame of no known kind"))?;
        if len as usize > MAX_MESSAGE {
            return Err(Error::Damaged("a frame longer than any message"));
        }
        Ok(Frame { kind, call, len: len as usize })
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

    pub fn send(&mut self, memory: &impl Memory, kind: Kind, call: u32, payload: &[u8]) {
        let header = Frame { kind, call, len: payload.len() }.header();
        for part in [header.as_flattened(), payload] {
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
    /// A frame whose header has been read, and not all of its payload.
    current: Option<Frame>,
    /// The start of that payload, if it comes in pieces.
    pieces: Vec<u8>,
}

impl Receiver {
    /// Drops whatever a previous sender left, half a message included.
    pub fn reset(ring: Ring, memory: &impl Memory) -> Self {
        Receiver { reader: Reader::reset(ring, memory), current: None, pieces: Vec::new() }
    }

    /// Learns what has been sent. True if `receive` has anything to do.
    pub fn refresh(&mut self, memory: &impl Memory) -> Result<bool, Error> {
        self.reader.refresh(memory)?;
        Ok(match self.current {
            Some(frame) => self.reader.available() > 0 || self.pieces.len() == frame.len,
            None => self.reader.available() >= HEADER_BYTES,
        })
    }

    /// Takes the next frame among those known at the last `refresh`.
    pub fn receive(&mut self, memory: &impl Memory, into: &mut [u8]) -> Result<Received, Error> {
        let frame = match self.current {
            Some(frame) => frame,
            None if self.reader.available() < HEADER_BYTES => return Ok(Received::Nothing),
            None => {
                let mut header = [[0; 4]; 3];
                self.reader.read(memory, header.as_flattened_mut());
                *self.current.insert(Frame::parse(header)?)
            }
        };
        let (gathered, available) = (self.pieces.len(), self.reader.available());
        if gathered + available < frame.len {
            self.pieces.resize(gathered + available, 0);
            self.reader.read(memory, &mut self.pieces[gathered..]);
            return Ok(Received::Nothing);
        }
        let Some(payload) = into.get_mut(..frame.len) else {
            return Ok(Received::Needs(frame.len));
        };
        payload[..gathered].copy_from_slice(&self.pieces);
        self.reader.read(memory, &mut payload[gathered..]);
        self.current = None;
        self.pieces.clear();
        self.pieces.shrink_to(KEPT_BYTES);
        Ok(Received::Frame(frame))
    }

    /// Frees the ring space of what has been read. False if there is none.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        self.reader.release(memory)
    }
}
