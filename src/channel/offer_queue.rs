//! A circular queue of offers in shared memory. An offer invites a worker to run a call. The parent
//! appends offers at the tail and may recall them from there, and workers claim them from the head.
//!
//! A single compare-and-swap on an entry's claim word decides whether the offer is claimed or
//! recalled. So a worker that is killed at any moment has either claimed the offer, and left its
//! slot number in the word, or has not changed it.
//!
//! ```text
//! entry:       | claim word: 64 bits | sequence number: 64 bits |
//! claim word:  | lap: 32 bits | state: 2 bits | value: 30 bits |
//! ```
//!
//! A position counts entries from the start of the queue, and never wraps around. Its lap says
//! which pass over the entries it belongs to, so that a worker can tell a current entry from an old
//! or a reused one. Laps count from 1, which makes zeroed memory one lap old. The sequence number
//! orders the offers of all queues by the time at which they were made.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::memory::Memory;

pub const ENTRY_BYTES: usize = 16;
pub const VALUE_BITS: u32 = 30;

const VALUE_MASK: u64 = (1 << VALUE_BITS) - 1;
const STATE_MASK: u64 = 3 << VALUE_BITS;
/// The state of an offer that the parent has taken back. The value is unused.
const RECALLED: u64 = 0;
/// The state of an offer that can be claimed. The value is the index of the call's heap block.
const OPEN: u64 = 1 << VALUE_BITS;
/// The state of an offer that has been claimed. The value is the slot number of the worker.
const CLAIMED: u64 = 2 << VALUE_BITS;

/// The location of an offer queue in the segment.
#[derive(Debug, Clone, Copy)]
pub struct OfferQueue {
    pub offset: usize,
    /// The number of entries, which must be a power of two.
    pub capacity: usize,
}

impl OfferQueue {
    fn entry_offset(self, position: u64) -> usize {
        self.offset + (position as usize & (self.capacity - 1)) * ENTRY_BYTES
    }

    fn lap(self, position: u64) -> u32 {
        ((position >> self.capacity.trailing_zeros()) as u32).wrapping_add(1)
    }

    fn claim_word(self, position: u64, state: u64, value: u32) -> u64 {
        u64::from(self.lap(position)) << 32 | state | u64::from(value)
    }
}

/// The parent's end of one offer queue.
pub struct OfferProducer {
    queue: OfferQueue,
    /// The position of the oldest offer that `take_claim` has not removed. Earlier entries are free
    /// for reuse.
    head: u64,
    /// The position of the next offer, which is at most `capacity` past `head`.
    tail: u64,
}

impl OfferProducer {
    pub fn new(queue: OfferQueue) -> Self {
        OfferProducer { queue, head: 0, tail: 0 }
    }

    /// Appends an offer for the call in heap block `block`. Panics if the queue is full.
    pub fn offer(&mut self, memory: &impl Memory, block: u32, sequence: u64) {
        assert!(self.tail - self.head < self.queue.capacity as u64, "the offer queue is full");
        let offset = self.queue.entry_offset(self.tail);
        memory.store(offset + 8, sequence, Relaxed);
        memory.store(offset, self.queue.claim_word(self.tail, OPEN, block), Release);
        self.tail += 1;
    }

    /// Takes back the newest offer, which must exist. Returns false if a worker has claimed it.
    pub fn recall(&mut self, memory: &impl Memory) -> bool {
        let offset = self.queue.entry_offset(self.tail - 1);
        let word = memory.load(offset, Acquire);
        let recalled = word & STATE_MASK != CLAIMED
            && memory.compare_and_swap(
                offset,
                word,
                self.queue.claim_word(self.tail - 1, RECALLED, 0),
            );
        self.tail -= u64::from(recalled);
        recalled
    }

    /// If the oldest offer has been claimed, removes it and returns the worker that claimed it.
    pub fn take_claim(&mut self, memory: &impl Memory) -> Option<u32> {
        let word = memory.load(self.queue.entry_offset(self.head), Acquire);
        let claimed = self.head < self.tail && word & STATE_MASK == CLAIMED;
        self.head += u64::from(claimed);
        claimed.then_some((word & VALUE_MASK) as u32)
    }
}

/// An open offer as a worker has read it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Offer {
    offset: usize,
    word: u64,
    sequence: u64,
}

/// A worker's position in one offer queue.
struct Cursor {
    queue: OfferQueue,
    /// Every offer before this position is known to be claimed.
    position: u64,
}

impl Cursor {
    /// Advances past claimed offers, and returns the first open offer if there is one.
    fn first_open(&mut self, memory: &impl Memory) -> Option<Offer> {
        loop {
            let offset = self.queue.entry_offset(self.position);
            let word = memory.load(offset, Acquire);
            let laps_ahead = ((word >> 32) as u32).wrapping_sub(self.queue.lap(self.position));
            match (laps_ahead as i32, word & STATE_MASK) {
                (0, OPEN) => {
                    return Some(Offer {
                        offset,
                        word,
                        sequence: memory.load(offset + 8, Relaxed),
                    });
                }
                (0, CLAIMED) => self.position += 1,
                // The entry was recalled, or has not been written in this lap.
                (..=0, _) => return None,
                // The parent has reused the entry in a later lap. It reuses only claimed entries,
                // so every offer up to one lap before that use is claimed.
                (laps, _) => self.position += (laps as u64 - 1) * self.queue.capacity as u64 + 1,
            }
        }
    }
}

/// A worker's end of its own offer queue and of the shared one.
pub struct OfferConsumer {
    worker: u32,
    own: Cursor,
    shared: Cursor,
}

impl OfferConsumer {
    pub fn new(worker: u32, own: OfferQueue, shared: OfferQueue) -> Self {
        let cursor = |queue| Cursor { queue, position: 0 };
        OfferConsumer { worker, own: cursor(own), shared: cursor(shared) }
    }

    pub fn has_offer(&mut self, memory: &impl Memory) -> bool {
        self.own.first_open(memory).or_else(|| self.shared.first_open(memory)).is_some()
    }

    /// Stops claiming from the shared queue, by pointing both cursors at the worker's own queue. A
    /// worker that has been asked to exit still runs the calls on its own queue, and no others.
    pub fn ignore_shared(&mut self) {
        self.shared = Cursor { ..self.own };
    }

    /// Claims the earliest open offer of the two queues, and returns the index of its heap block.
    pub fn claim(&mut self, memory: &impl Memory) -> Option<u32> {
        loop {
            // Reading an offer makes all earlier offers visible, but only to later reads. So an
            // offer is known to be the earliest only if the other queue was read after it. That is
            // why the shared queue is read both before and after the worker's own.
            let shared = self.shared.first_open(memory);
            let offer = match self.own.first_open(memory) {
                Some(own) => match self.shared.first_open(memory) {
                    Some(reread) if reread.sequence < own.sequence => reread,
                    _ => own,
                },
                None => shared?,
            };
            let claimed =
                offer.word & !(STATE_MASK | VALUE_MASK) | CLAIMED | u64::from(self.worker);
            if memory.compare_and_swap(offer.offset, offer.word, claimed) {
                return Some((offer.word & VALUE_MASK) as u32);
            }
        }
    }
}
