//! Where everything lies in a segment. All-zero memory is a valid, empty farm.
//!
//! ```text
//! header | per-worker control words | lanes | rings | heap, mapped | heap, file only
//! ```

use super::deadline::Deadline;
use super::offer_queue::{ENTRY_BYTES, Lane};
use super::ring_buffer::Ring;
use super::sleep::Flag;

/// 1 GiB of data, and room for what surrounds it.
pub const MAX_MESSAGE: usize = (1 << 30) + (1 << 16);
pub const MAX_WORKERS: usize = 4096;
pub const OFFER_QUEUE_CAPACITY: usize = 1024;

/// Small enough to stay in cache. A larger result passes through in pieces.
const RING_BYTES: usize = 4 << 20;
/// Blocks past this are read and written as a file, and cost no address space.
const MAPPED_HEAP_BYTES: usize = 32 << 20;
/// Words that different sides write lie this far apart, so that they share no cache line.
const LINE: usize = 128;
const PAGE: usize = 4096;

/// Changes with the layout, so that a worker of another version refuses the segment.
pub const MAGIC: u64 = u64::from_le_bytes(*b"softfm03");
pub const MAGIC_AT: usize = 0;
/// The heap block with the workers' start-up record.
pub const STARTUP_AT: usize = 8;
/// Up while the parent waits in its event loop, for its bell.
pub const PARENT_FLAG: Flag = Flag { at: LINE };
/// Up while it is blocked, and waits for its alarm.
pub const BLOCKED_FLAG: Flag = Flag { at: LINE + 8 };
const HEADER_BYTES: usize = 2 * LINE;
const CONTROL_BYTES: usize = 4 * LINE;

const _: () = assert!(RING_BYTES.is_power_of_two() && OFFER_QUEUE_CAPACITY.is_power_of_two());
const _: () = assert!(STARTUP_AT + 8 <= LINE && MAX_MESSAGE < i32::MAX as usize);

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

    fn control(self, worker: usize) -> usize {
        HEADER_BYTES + worker * CONTROL_BYTES
    }

    fn lane_at(self, lane: usize) -> usize {
        self.control(self.workers).next_multiple_of(PAGE)
            + lane * OFFER_QUEUE_CAPACITY * ENTRY_BYTES
    }

    fn ring_at(self, worker: usize) -> usize {
        self.lane_at(self.workers + 1) + worker * self.ring_bytes
    }

    /// Up while the worker waits for a call.
    pub fn calls_flag(self, worker: usize) -> Flag {
        Flag { at: self.control(worker) }
    }

    /// Up once the worker has found its ring full. Only the parent lowers it.
    pub fn room_flag(self, worker: usize) -> Flag {
        Flag { at: self.control(worker) + 16 }
    }

    /// Holds a `Dismissal` if the worker is to leave once it finds nothing to claim.
    pub fn dismissed_at(self, worker: usize) -> usize {
        self.control(worker) + 8
    }

    /// Non-zero while part of a result waits in the worker. It changes whenever that part shrinks.
    pub fn unsent_at(self, worker: usize) -> usize {
        self.control(worker) + LINE + 16
    }

    pub fn deadline(self, worker: usize) -> Deadline {
        Deadline { at: self.control(worker) + 3 * LINE }
    }

    pub fn lane(self, lane: usize) -> Lane {
        Lane { at: self.lane_at(lane), capacity: OFFER_QUEUE_CAPACITY }
    }

    pub fn ring(self, worker: usize) -> Ring {
        Ring {
            written_at: self.control(worker) + LINE,
            origin_at: self.control(worker) + LINE + 8,
            consumed_at: self.control(worker) + 2 * LINE,
            data_at: self.ring_at(worker),
            capacity: self.ring_bytes,
        }
    }

    pub fn heap_at(self) -> usize {
        self.ring_at(self.workers)
    }

    pub fn mapped_bytes(self) -> usize {
        self.heap_at() + MAPPED_HEAP_BYTES
    }
}
