//! Where everything lies in a segment. All-zero memory is a valid, empty farm.
//!
//! ```text
//! header | per-worker control words | lanes | rings | heap, mapped | heap, file only
//! ```

use super::deadline::Deadline;
use super::offer_queue::{ENTRY_BYTES, OfferQueue};
use super::ring_buffer::RingBuffer;
use super::sleep::SleepFlag;

/// 1 GiB of data, and room for what surrounds it.
pub const MAX_MESSAGE: usize = (1 << 30) + (1 << 16);
pub const MAX_WORKERS: usize = 4096;
pub const OFFER_QUEUE_CAPACITY: usize = 1024;

/// Small enough to stay in cache. A larger result passes through in pieces.
const RING_BYTES: usize = 4 << 20;
/// Blocks past this are read and written as a file, and cost no address space.
const MAPPED_HEAP_BYTES: usize = 32 << 20;
/// Words that different sides write lie this far apart, so that they share no cache line.
const CACHE_LINE_BYTES: usize = 128;
const PAGE_BYTES: usize = 4096;

/// Changes with the layout, so that a worker of another version refuses the segment.
pub const MAGIC: u64 = u64::from_le_bytes(*b"softfm03");
pub const MAGIC_OFFSET: usize = 0;
/// The heap block with the workers' start-up record.
pub const STARTUP_BLOCK_OFFSET: usize = 8;
/// Up while the parent waits in its event loop, for its bell.
pub const EVENT_LOOP_FLAG: SleepFlag = SleepFlag { offset: CACHE_LINE_BYTES };
/// Up while it is blocked, and waits for its alarm.
pub const BLOCKED_FLAG: SleepFlag = SleepFlag { offset: CACHE_LINE_BYTES + 8 };
const HEADER_BYTES: usize = 2 * CACHE_LINE_BYTES;
const SLOT_HEADER_BYTES: usize = 4 * CACHE_LINE_BYTES;

const _: () = assert!(RING_BYTES.is_power_of_two() && OFFER_QUEUE_CAPACITY.is_power_of_two());
const _: () =
    assert!(STARTUP_BLOCK_OFFSET + 8 <= CACHE_LINE_BYTES && MAX_MESSAGE < i32::MAX as usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dismissal {
    /// It exits when its event loop is empty.
    Graceful = 1,
    /// The parent is exiting, and waits for nothing but `teardown`.
    ParentExiting,
}

#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub workers: usize,
    /// A power of two.
    pub ring_bytes: usize,
}

impl Layout {
    pub fn new(workers: usize) -> Self {
        Layout { workers, ring_bytes: RING_BYTES }
    }

    fn slot_header_offset(self, worker: usize) -> usize {
        HEADER_BYTES + worker * SLOT_HEADER_BYTES
    }

    fn offer_queue_offset(self, queue: usize) -> usize {
        self.slot_header_offset(self.workers).next_multiple_of(PAGE_BYTES)
            + queue * OFFER_QUEUE_CAPACITY * ENTRY_BYTES
    }

    fn ring_buffer_offset(self, worker: usize) -> usize {
        self.offer_queue_offset(self.workers + 1) + worker * self.ring_bytes
    }

    /// Up while the worker waits for a call.
    pub fn calls_flag(self, worker: usize) -> SleepFlag {
        SleepFlag { offset: self.slot_header_offset(worker) }
    }

    /// Up once the worker has found its ring full. Only the parent lowers it.
    pub fn room_flag(self, worker: usize) -> SleepFlag {
        SleepFlag { offset: self.slot_header_offset(worker) + 16 }
    }

    /// Holds a `Dismissal` if the worker is to leave once it finds nothing to claim.
    pub fn dismissal_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + 8
    }

    /// Non-zero while part of a result waits in the worker. It changes whenever that part shrinks.
    pub fn unsent_result_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + CACHE_LINE_BYTES + 16
    }

    pub fn deadline(self, worker: usize) -> Deadline {
        Deadline { offset: self.slot_header_offset(worker) + 3 * CACHE_LINE_BYTES }
    }

    pub fn offer_queue(self, queue: usize) -> OfferQueue {
        OfferQueue { offset: self.offer_queue_offset(queue), capacity: OFFER_QUEUE_CAPACITY }
    }

    pub fn ring_buffer(self, worker: usize) -> RingBuffer {
        RingBuffer {
            written_offset: self.slot_header_offset(worker) + CACHE_LINE_BYTES,
            origin_offset: self.slot_header_offset(worker) + CACHE_LINE_BYTES + 8,
            consumed_offset: self.slot_header_offset(worker) + 2 * CACHE_LINE_BYTES,
            data_offset: self.ring_buffer_offset(worker),
            capacity: self.ring_bytes,
        }
    }

    pub fn heap_offset(self) -> usize {
        self.ring_buffer_offset(self.workers)
    }

    pub fn mapped_bytes(self) -> usize {
        self.heap_offset() + MAPPED_HEAP_BYTES
    }
}
