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
pub struct Lane {
    pub at: usize,
    /// A power of two.
    pub capacity: usize,
}

impl Lane {
    fn entry(self, position: u64) -> usize {
        self.at + (position as usize & (self.capacity - 1)) * ENTRY_BYTES
    }

    fn lap(self, position: u64) -> u32 {
        ((position >> self.capacity.trailing_zeros()) as u32).wrapping_add(1)
    }

    fn word(self, position: u64, state: u64, value: u32) -> u64 {
        u64::from(self.lap(position)) << 32 | state | u64::from(value)
    }
}

/// The parent's end.
pub struct Offerer {
    lane: Lane,
    /// Offers before `head` are claimed, and their entries free. `tail - head <= capacity`.
    head: u64,
    tail: u64,
}

impl Offerer {
    pub fn new(lane: Lane) -> Self {
        Offerer { lane, head: 0, tail: 0 }
    }

    pub fn offer(&mut self, memory: &impl Memory, block: u32, stamp: u64) {
        assert!(self.tail - self.head < self.lane.capacity as u64, "the lane is full");
        let at = self.lane.entry(self.tail);
        memory.store(at + 8, stamp, Relaxed);
        memory.store(at, self.lane.word(self.tail, OPEN, block), Release);
        self.tail += 1;
    }

    /// Takes back the newest offer. False if it has been claimed.
    pub fn recall(&mut self, memory: &impl Memory) -> bool {
        let at = self.lane.entry(self.tail - 1);
        let word = memory.load(at, Acquire);
        let recalled = word & STATE_MASK != CLAIMED
            && memory.replace(at, word, self.lane.word(self.tail - 1, RECALLED, 0));
        self.tail -= u64::from(recalled);
        recalled
    }

    /// The worker that claimed the oldest offer, which is then forgotten.
    pub fn take_claim(&mut self, memory: &impl Memory) -> Option<u32> {
        let word = memory.load(self.lane.entry(self.head), Acquire);
        let claimed = self.head < self.tail && word & STATE_MASK == CLAIMED;
        self.head += u64::from(claimed);
        claimed.then_some((word & VALUE_MASK) as u32)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Offer {
    at: usize,
    word: u64,
    stamp: u64,
}

struct Cursor {
    lane: Lane,
    /// Every offer before this is claimed.
    position: u64,
}

impl Cursor {
    fn first_open(&mut self, memory: &impl Memory) -> Option<Offer> {
        loop {
            let at = self.lane.entry(self.position);
            let word = memory.load(at, Acquire);
            let laps_ahead = ((word >> 32) as u32).wrapping_sub(self.lane.lap(self.position));
            match (laps_ahead as i32, word & STATE_MASK) {
                (0, OPEN) => return Some(Offer { at, word, stamp: memory.load(at + 8, Relaxed) }),
                (0, CLAIMED) => self.position += 1,
                (..=0, _) => return None,
                // The entry has been reused, so all up to a lap before its present use is claimed.
                (laps, _) => self.position += (laps as u64 - 1) * self.lane.capacity as u64 + 1,
            }
        }
    }
}

/// A worker's end of its own lane and of the shared one.
pub struct Claimer {
    worker: u32,
    own: Cursor,
    shared: Cursor,
}

impl Claimer {
    pub fn new(worker: u32, own: Lane, shared: Lane) -> Self {
        let cursor = |lane| Cursor { lane, position: 0 };
        Claimer { worker, own: cursor(own), shared: cursor(shared) }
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
                    Some(now) if now.stamp < own.stamp => now,
                    _ => own,
                },
                None => shared?,
            };
            let claimed =
                offer.word & !(STATE_MASK | VALUE_MASK) | CLAIMED | u64::from(self.worker);
            if memory.replace(offer.at, offer.word, claimed) {
                return Some((offer.word & VALUE_MASK) as u32);
            }
        }
    }
}
