//! A stream of bytes from one writer to one reader.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Error;
use super::memory::Memory;

/// Two words count the bytes ever written and ever consumed. They differ by at most `capacity`.
#[derive(Debug, Clone, Copy)]
pub struct RingBuffer {
    pub written_offset: usize,
    /// The count at which the stream last began at the ring's start. Changes only while it is empty.
    pub origin_offset: usize,
    pub consumed_offset: usize,
    pub data_offset: usize,
    /// A power of two.
    pub capacity: usize,
}

impl RingBuffer {
    /// Where `len` bytes at `position` start, and how many of them come before the wrap.
    fn locate(self, position: u64, len: usize) -> (usize, usize) {
        let index = position as usize & (self.capacity - 1);
        (self.data_offset + index, len.min(self.capacity - index))
    }
}

pub struct Writer {
    ring: RingBuffer,
    written: u64,
    origin: u64,
    /// Never more than the real room. Saves reading the reader's cache line for each message.
    known_room: usize,
}

impl Writer {
    /// Creates the writing end of a ring buffer.
    ///
    /// # Safety
    ///
    /// - Every method of this writer is given the same memory, in which only this writer and one
    ///   [`Reader`] use the words and the data of `ring`.
    /// - No other writer has used `ring` since [`Reader::reset`].
    pub unsafe fn new(ring: RingBuffer) -> Self {
        Writer { ring, written: 0, origin: 0, known_room: ring.capacity }
    }

    pub fn room(&mut self, memory: &impl Memory) -> usize {
        let unread = self.written.wrapping_sub(memory.load(self.ring.consumed_offset, Acquire));
        self.known_room = self.ring.capacity.saturating_sub(unread as usize);
        self.known_room
    }

    /// Goes back to the start of an empty ring, which is likelier to be in cache than what follows.
    pub fn rewind(&mut self, memory: &impl Memory) {
        if self.room(memory) == self.ring.capacity {
            self.origin = self.written;
            memory.store(self.ring.origin_offset, self.origin, Relaxed);
        }
    }

    /// Copies as much as fits, and returns how much. The reader sees it after `publish`.
    pub fn write(&mut self, memory: &impl Memory, bytes: &[u8]) -> usize {
        let room = if self.known_room < bytes.len() { self.room(memory) } else { self.known_room };
        let len = bytes.len().min(room);
        let (offset, before_wrap) = self.ring.locate(self.written - self.origin, len);
        // SAFETY: These bytes are within `room`, so the reader has released them, and it reads them
        // again only after `publish`. The caller of `new` guarantees that there is no other writer.
        unsafe {
            memory.write(offset, &bytes[..before_wrap]);
            memory.write(self.ring.data_offset, &bytes[before_wrap..len]);
        }
        self.written += len as u64;
        self.known_room -= len;
        len
    }

    pub fn publish(&self, memory: &impl Memory) {
        memory.store(self.ring.written_offset, self.written, Release);
    }
}

pub struct Reader {
    ring: RingBuffer,
    consumed: u64,
    released: u64,
    origin: u64,
    /// Bytes known to be readable. At most the ring's capacity.
    available: usize,
}

impl Reader {
    /// Empties a ring buffer and creates its reading end.
    ///
    /// # Safety
    ///
    /// - Every method of this reader is given `memory`, in which only this reader and one
    ///   [`Writer`] use the words and the data of `ring`.
    /// - No earlier writer or reader of `ring` is used again.
    pub unsafe fn reset(ring: RingBuffer, memory: &impl Memory) -> Self {
        memory.store(ring.written_offset, 0, Relaxed);
        memory.store(ring.origin_offset, 0, Relaxed);
        memory.store(ring.consumed_offset, 0, Release);
        Reader { ring, consumed: 0, released: 0, origin: 0, available: 0 }
    }

    /// Learns what has been published. True if there is anything to read.
    pub fn refresh(&mut self, memory: &impl Memory) -> Result<bool, Error> {
        let unread = memory.load(self.ring.written_offset, Acquire).wrapping_sub(self.consumed);
        if unread > self.ring.capacity as u64 {
            return Err(Error::Damaged("a ring holds more than its size"));
        }
        self.origin = memory.load(self.ring.origin_offset, Relaxed);
        self.available = unread as usize;
        Ok(unread > 0)
    }

    pub fn available(&self) -> usize {
        self.available
    }

    pub fn capacity(&self) -> usize {
        self.ring.capacity
    }

    /// Whether anything has been read and not released.
    pub fn has_unreleased_bytes(&self) -> bool {
        self.released != self.consumed
    }

    /// Fills `into`, which is no longer than `available`.
    pub fn read(&mut self, memory: &impl Memory, into: &mut [u8]) {
        self.available = self.available.checked_sub(into.len()).expect("read past the ring's end");
        let (offset, before_wrap) =
            self.ring.locate(self.consumed.wrapping_sub(self.origin), into.len());
        // SAFETY: These bytes were within `available`, so the writer has published them, and it
        // reuses them only after `release`. The caller of `reset` rules out any other writer.
        unsafe {
            memory.read(offset, &mut into[..before_wrap]);
            memory.read(self.ring.data_offset, &mut into[before_wrap..]);
        }
        self.consumed += into.len() as u64;
    }

    /// Lets the writer reuse what has been read. False if that is nothing new.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        let has_unreleased = self.has_unreleased_bytes();
        if has_unreleased {
            memory.store(self.ring.consumed_offset, self.consumed, Release);
            self.released = self.consumed;
        }
        has_unreleased
    }
}
