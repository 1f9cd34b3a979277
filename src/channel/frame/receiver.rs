//! Reads a worker's frames from its ring buffer, and reassembles those that come in pieces.

use std::collections::VecDeque;
use std::io::Read;

use super::{Frame, HEADER_BYTES, MAX_RETAINED_BYTES};
use crate::channel::Error;
use crate::channel::memory::Memory;
use crate::channel::ring_buffer::{Reader, RingBuffer};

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
    /// Set while the body of `current` is being dropped: how many of its bytes are gone so far.
    dropped: Option<usize>,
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
        Receiver {
            reader,
            current: None,
            reassembly: VecDeque::new(),
            dropped: None,
            unread_attachment_bytes: 0,
        }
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
        self.dropped.unwrap_or(self.reassembly.len()) + self.reader.available() >= frame.body_len()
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
        if self.dropped.is_none() && !self.is_complete(frame) && self.needs_reassembly(frame) {
            self.reassemble(memory, frame);
        }
        if let Some(dropped) = self.dropped {
            return Ok(self.continue_dropping(frame, dropped));
        }
        if !self.is_complete(frame) {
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

    /// Drops the body of the next frame, if that is complete and its payload has at least `len`
    /// bytes. This is for a caller that has got `BufferTooSmall`, and can find no larger buffer.
    pub fn drop_body_if_at_least(&mut self, len: usize) {
        if self.current.is_some_and(|frame| frame.len >= len && self.is_complete(frame)) {
            self.start_dropping();
        }
    }

    /// Moves the available part of the frame's body to `reassembly`, or starts to drop the body if
    /// there is no memory for all of it.
    fn reassemble(&mut self, memory: &impl Memory, frame: Frame) {
        let buffered = self.reassembly.len();
        if self.reassembly.try_reserve_exact(frame.body_len() - buffered).is_err() {
            return self.start_dropping();
        }
        self.reassembly.resize(buffered + self.reader.available(), 0);
        self.reader.read(memory, &mut self.reassembly.make_contiguous()[buffered..]);
    }

    fn start_dropping(&mut self) {
        self.dropped.get_or_insert(std::mem::take(&mut self.reassembly).len());
    }

    /// Skips the available part of the frame's body. Once all of the body is gone, returns the
    /// frame without it.
    fn continue_dropping(&mut self, frame: Frame, dropped: usize) -> Received {
        let skipped = self.reader.available().min(frame.body_len() - dropped);
        self.reader.skip(skipped);
        if dropped + skipped < frame.body_len() {
            self.dropped = Some(dropped + skipped);
            return Received::Nothing;
        }
        (self.current, self.dropped) = (None, None);
        Received::Frame(Frame {
            len: 0,
            attachments_len: 0,
            dropped_len: frame.body_len(),
            ..frame
        })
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
