//! A single-producer, single-consumer byte stream in shared memory. Each worker is the [`Writer`]
//! of one ring buffer, and the parent is its [`Reader`]. `frame` divides the stream into messages.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::Error;
use super::memory::Memory;

/// The location of a ring buffer in the segment.
///
/// A position is a count of bytes since the stream began, and never wraps around. The byte at
/// position `p` lies at index `(p - origin) % capacity` of the data.
#[derive(Debug, Clone, Copy)]
pub struct RingBuffer {
    /// The word with the position up to which the writer has published.
    pub written_offset: usize,
    /// The word with the origin, the position at which the writer last rewound to the start of the
    /// data. The origin changes only while the ring buffer is empty.
    pub origin_offset: usize,
    /// The word with the position up to which the reader has released. It is at most `capacity`
    /// behind the written position.
    pub consumed_offset: usize,
    pub data_offset: usize,
    /// The size of the data in bytes, which must be a power of two.
    pub capacity: usize,
}

impl RingBuffer {
    /// Takes a position minus the origin. Returns that byte's offset in the segment, and how many
    /// of the `len` bytes from there lie before the end of the data.
    fn locate(self, past_origin: u64, len: usize) -> (usize, usize) {
        let index = past_origin as usize & (self.capacity - 1);
        (self.data_offset + index, len.min(self.capacity - index))
    }
}

/// The worker's end of a ring buffer.
pub struct Writer {
    ring: RingBuffer,
    written: u64,
    origin: u64,
    /// A lower bound on the free bytes. Caching it avoids reading the reader's cache line for every
    /// message.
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

    /// Returns the number of free bytes.
    pub fn room(&mut self, memory: &impl Memory) -> usize {
        let unread = self.written.wrapping_sub(memory.load(self.ring.consumed_offset, Acquire));
        self.known_room = self.ring.capacity.saturating_sub(unread as usize);
        self.known_room
    }

    /// If the ring buffer is empty, continues at the start of the data, which is more likely to be
    /// in the CPU cache than the bytes further on.
    pub fn rewind(&mut self, memory: &impl Memory) {
        if self.room(memory) == self.ring.capacity {
            self.origin = self.written;
            memory.store(self.ring.origin_offset, self.origin, Relaxed);
        }
    }

    /// Copies as many bytes as fit, and returns their number. The reader sees them after `publish`.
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

/// The parent's end of a ring buffer.
pub struct Reader {
    ring: RingBuffer,
    /// The position up to which bytes have been read.
    consumed: u64,
    /// The position up to which the writer has been allowed to reuse the space.
    released: u64,
    origin: u64,
    /// The number of unread bytes that `refresh` has seen, which is at most the capacity.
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

    /// Updates `available` with what the writer has published. Returns true if there are bytes to
    /// read.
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

    /// Returns whether bytes have been read since the last `release`.
    pub fn has_unreleased_bytes(&self) -> bool {
        self.released != self.consumed
    }

    /// Fills `into` with the next bytes. Panics if `into` is longer than `available`.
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

    /// Moves past the next `len` bytes. Panics if that is more than `available`.
    pub fn skip(&mut self, len: usize) {
        self.available = self.available.checked_sub(len).expect("skipped past the ring's end");
        self.consumed += len as u64;
    }

    /// Lets the writer reuse the space of the bytes that have been read. Returns false if nothing
    /// has been read since the last release.
    pub fn release(&mut self, memory: &impl Memory) -> bool {
        let has_unreleased = self.has_unreleased_bytes();
        if has_unreleased {
            memory.store(self.ring.consumed_offset, self.consumed, Release);
            self.released = self.consumed;
        }
        has_unreleased
    }
}
