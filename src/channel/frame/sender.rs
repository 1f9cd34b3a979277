//! Writes a worker's frames to its ring buffer, and keeps what does not fit yet.

use std::collections::VecDeque;

use super::{Frame, FrameKind, MAX_RETAINED_BYTES, MessageParts, Timestamps};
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
