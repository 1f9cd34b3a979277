//! Writes a worker's frames to its ring buffer, and keeps what does not fit yet.

use std::collections::VecDeque;

use super::{Frame, FrameKind, HEADER_BYTES, MAX_RETAINED_BYTES, MessageParts, Timestamps};
use crate::channel::Error;
use crate::channel::memory::Memory;
use crate::channel::ring_buffer::{RingBuffer, Writer};

/// The sender calls [`Writer::rewind`] only for a message of at least this size. For a smaller one,
/// checking whether the ring buffer is empty costs more than a warm cache saves.
const MIN_REWIND_BYTES: usize = 4096;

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

    /// Writes and publishes as much of a frame as fits, and appends the rest to the backlog. If
    /// there is no memory for that rest, nothing is sent.
    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: FrameKind,
        call: u32,
        timestamps: Timestamps,
        parts: MessageParts,
    ) -> Result<(), Error> {
        let frame = Frame {
            kind,
            call,
            len: parts.payload.len(),
            attachments_len: parts.attachments_len(),
            dropped_len: 0,
            timestamps,
        };
        if !self.backlog.is_empty() {
            self.reserve(frame, 0)?;
        } else if frame.body_len() >= MIN_REWIND_BYTES {
            self.writer.rewind(memory);
            let room = self.writer.room(memory);
            self.reserve(frame, room)?;
        }
        let header = frame.header();
        for part in [header.as_flattened(), parts.payload].iter().chain(parts.attachments) {
            let written = if self.backlog.is_empty() { self.writer.write(memory, part) } else { 0 };
            self.backlog.extend(&part[written..]);
        }
        self.flush(memory);
        Ok(())
    }

    /// Makes the backlog large enough for the part of a frame that exceeds `room`. If the backlog
    /// were left to grow by itself, a lack of memory would abort the process, which for a worker
    /// thread is the parent.
    fn reserve(&mut self, frame: Frame, room: usize) -> Result<(), Error> {
        let needed = (HEADER_BYTES + frame.body_len()).saturating_sub(room);
        self.backlog
            .try_reserve(needed)
            .or_else(|_| self.backlog.try_reserve_exact(needed))
            .map_err(|_| Error::OutOfMemory(frame.body_len()))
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
