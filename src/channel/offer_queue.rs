//! A circular list of offers. The parent appends and takes back at one end; workers claim at the
//! other.
//!
//! One word decides each offer's fate, so a worker that is killed has either claimed it, under its
//! name, or has not touched it.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::memory::Memory;

/// A claim word, then the offer's stamp: its place among the offers of all lanes.
pub const ENTRY_BYTES: usize = 16;
pub const VALUE_BITS: u32 = 30;

/// A claim word is `lap:32 | state:2 | value:30`. Laps count from 1, so zeroed memory is a lap old.
const VALUE_MASK: u64 = (1 << VALUE_BITS) - 1;
const STATE_MASK: u64 = 3 << VALUE_BITS;
const RECALLED: u64 = 0;
/// The value is the call's heap block.
const OPEN: u64 = 1 << VALUE_BITS;
/// The value is the worker.
const CLAIMED: u64 = 2 << VALUE_BITS;

#[derive(Debug, Clone, Copy)]
pub struct OfferQueue {
    pub offset: usize,
    /// A power of two.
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

/// The parent's end.
pub struct OfferProducer {
    queue: OfferQueue,
    /// Offers before `head` are claimed, and their entries free. `tail - head <= capacity`.
    head: u64,
    tail: u64,
}

impl OfferProducer {
    pub fn new(queue: OfferQueue) -> Self {
        OfferProducer { queue, head: 0, tail: 0 }
    }

    pub fn offer(&mut self, memory: &impl Memory, block: u32, sequence: u64) {
        assert!(self.tail - self.head < self.queue.capacity as u64, "the offer queue is full");
        let offset = self.queue.entry_offset(self.tail);
        memory.store(offset + 8, sequence, Relaxed);
        memory.store(offset, self.queue.claim_word(self.tail, OPEN, block), Release);
        self.tail += 1;
    }

    /// Takes back the newest offer. False if it has been claimed.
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

    /// The worker that claimed the oldest offer, which is then forgotten.
    pub fn take_claim(&mut self, memory: &impl Memory) -> Option<u32> {
        let word = memory.load(self.queue.entry_offset(self.head), Acquire);
        let claimed = self.head < self.tail && word & STATE_MASK == CLAIMED;
        self.head += u64::from(claimed);
        claimed.then_some((word & VALUE_MASK) as u32)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Offer {
    offset: usize,
    word: u64,
    sequence: u64,
}

struct Cursor {
    queue: OfferQueue,
    /// Every offer before this is claimed.
    position: u64,
}

impl Cursor {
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
                (..=0, _) => return None,
                // The entry has been reused, so all up to a lap before its present use is claimed.
                (laps, _) => self.position += (laps as u64 - 1) * self.queue.capacity as u64 + 1,
            }
        }
    }
}

/// A worker's end of its own lane and of the shared one.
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

    /// For a worker that is leaving: only what it has been handed is still its business.
    pub fn ignore_shared(&mut self) {
        self.shared = Cursor { ..self.own };
    }

    /// Claims the earliest offer, and returns its heap block.
    pub fn claim(&mut self, memory: &impl Memory) -> Option<u32> {
        loop {
            // Seeing an offer makes all earlier ones visible, but only to a later look. So whichever
            // lane is chosen, the other must have been read after it.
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
