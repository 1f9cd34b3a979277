//! A stream of bytes from one writer to one reader.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Error;
use super::memory::Memory;

/// Two words count the bytes ever written and ever consumed. They differ by at most `capacity`.
#[derive(Debug, Clone, Copy)]
pub struct Ring {
    pub written_at: usize,
    /// The count at which the stream last began at the ring's start. Changes only while it is empty.
    pub origin_at: usize,
    pub consumed_at: usize,
    pub data_at: usize,
    /// A power of two.
    pub capacity: usize,
}

impl Ring {
    /// Where `len` bytes at `position` start, and how many of them come before the wrap.
    fn span(self, position: u64, len: usize) -> (usize, usize) {
        let offset = position as usize & (self.capacity - 1);
        (self.data_at + offset, len.min(self.capacity - offset))
    }
}

pub struct Writer {
    ring: Ring,
    written: u64,
    origin: u64,
    /// Never more than the real room. Saves reading the reader's cache line for each message.
    known_room: usize,
}

impl Writer {
    /// The ring must be new or reset.
    pub fn new(ring: Ring) -> Self {
        Writer { ring, written: 0, origin: 0, known_room: ring.capacity }
    }

    pub fn room(&mut self, memory: &impl Memory) -> usize {
        let unread = self.written.wrapping_sub(memory.load(self.ring.consumed_at, Acquire));
        self.known_room = self.ring.capacity.saturating_sub(unread as usize);
        self.known_room
    }

    /// Goes back to the start of an empty ring, which is likelier to be in cache than what follows.
    pub fn rewind(&mut self, memory: &impl Memory) {
        if self.room(memory) == self.ring.capacity {
            self.origin = self.written;
            memory.store(self.ring.origin_at, self.origin, Relaxed);
        }
    }

    /// Copies as much as fits, and returns how much. The reader sees it after `publish`.
    pub fn write(&mut self, memory: &impl Memory, bytes: &[u8]) -> usize {
        let room = if self.known_room < bytes.len() { self.room(memory) } else { self.known_room };
        let len = bytes.len().min(room);
        let (at, first) = self.ring.span(self.written - self.origin, len);
        memory.write(at, &bytes[..first]);
        memory.write(self.ring.data_at, &bytes[first..len]);
        self.written += len as u64;
        self.known_room -= len;
        len
    }

    pub fn publish(&self, memory: &impl Memory) {
        memory.store(self.ring.written_at, self.written, Release);
    }
}

pub struct Reader {
    ring: Ring,
    consumed: u64,
    released: u64,
    origin: u64,
    /// Bytes known to be readable. At most the ring's capacity.
    available: usize,
}

impl Reader {
    /// Empties the ring, which must have no writer.
    pub fn reset(ring: Ring, memory: &impl Memory) -> Self {
        memory.store(ring.written_at, 0, Relaxed);
        memory.store(ring.origin_at, 0, Relaxed);
        memory.store(ring.consumed_at, 0, Release);
        Reader { ring, consumed: 0, released: 0, origin: 0, available: 0 }
    }

    /// Learns what has been published. True if there is anything to read.
    pub fn refresh(&mut self, memory: &impl Memory) -> Result<bool, Error> {
        let unread = memory.load(self.ring.written_at, Acquire).wrapping_sub(self.consumed);
        if unread > self.ring.capacity as u64 {
            return Err(Error::Damaged("a ring holds more than its size"));
        }
        self.origin = memory.load(self.ring.origin_at, Relaxed);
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
    pub fn holds_space(&self) -> bool {
        self.released != self.consumed
    }

    /// Fills `into`, which is no longer than `available`.
    pub fn read(&mut self, memory: &impl Memory, into: &mut [u8]) {
        self.available = self.available.checked_sub(into.len()).expect("read past the ring's end");
        let (at, first) = self.ring.span(self.consumed.wrapping_sub(self.origin), into.len());
        memory.read(at, &mut into[..first]);
        memory.read(self.ring.data_at, &mut into[first..]);
        self.consumed += into.len() as u64;
    }

    /// Lets the writer reuse what has been read. False if that is nothing new.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        let moved = self.holds_space();
        if moved {
            memory.store(self.ring.consumed_at, self.consumed, Release);
            self.released = self.consumed;
        }
        moved
    }
}
