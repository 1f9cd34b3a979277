//! The offset of everything in a segment. All-zero memory is a valid state with no calls and no
//! frames, so a new segment needs only its header and its setup message.
//!
//! ```text
//! |<------------------------------ mapped ------------------------------>|<- file ->|
//! | header | slot headers | offer queues       | ring buffers | heap     | heap     |
//! |        | 1 per worker | 1 per worker, then | 1 per worker | (32 MiB) | overflow |
//! |        |              | the shared one     |              |          |          |
//! ```
//!
//! The two kinds of header hold these 8-byte words:
//!
//! | Header  | Cache line | Words, in order                                                    |
//! | ------- | ---------- | ------------------------------------------------------------------ |
//! | Segment | 0          | `MAGIC`                                                            |
//! | Segment | 1          | `EVENT_LOOP_FLAG`, `BLOCKED_FLAG`                                  |
//! | Slot    | 0          | calls flag, dismissal, room flag, exit code, setup message's block |
//! | Slot    | 1          | ring buffer's written count, its origin, unsent bytes of a result  |
//! | Slot    | 2          | ring buffer's consumed count                                       |
//! | Slot    | 3          | deadline, end of the grace period                                  |
//! | Slot    | 4          | newest reply, released replies, replies flag                       |

use super::deadline::Deadline;
use super::offer_queue::{ENTRY_BYTES, OfferQueue};
use super::replies::ReplyList;
use super::ring_buffer::RingBuffer;
use super::sleep::SleepFlag;

/// The largest message in bytes: 1 GiB of user data, plus room for the codec's own bytes.
pub const MAX_MESSAGE: usize = (1 << 30) + (1 << 16);
pub const MAX_WORKERS: usize = 4096;
/// The number of entries in each offer queue.
pub const OFFER_QUEUE_CAPACITY: usize = 1024;

/// A ring buffer is small enough to stay in the CPU cache. A larger result passes through in
/// pieces.
const RING_BYTES: usize = 4 << 20;
/// The heap beyond this size is read and written as a file, so it takes no address space.
const MAPPED_HEAP_BYTES: usize = 32 << 20;
/// Words that different endpoints write often lie this far apart, to avoid false sharing.
const CACHE_LINE_BYTES: usize = 128;
const PAGE_BYTES: usize = 4096;

/// This value must change whenever the layout does, so that a worker of another version refuses the
/// segment.
pub const MAGIC: u64 = u64::from_le_bytes(*b"softfm06");
pub const MAGIC_OFFSET: usize = 0;
/// Set while the parent waits for a frame in its event loop, and so needs an event-loop wake-up.
pub const EVENT_LOOP_FLAG: SleepFlag = SleepFlag { offset: CACHE_LINE_BYTES };
/// Set while the parent waits for a frame in a blocking call, and so needs a blocking wake-up.
pub const BLOCKED_FLAG: SleepFlag = SleepFlag { offset: CACHE_LINE_BYTES + 8 };
const HEADER_BYTES: usize = 2 * CACHE_LINE_BYTES;
const SLOT_HEADER_BYTES: usize = 5 * CACHE_LINE_BYTES;

const _: () = assert!(RING_BYTES.is_power_of_two() && OFFER_QUEUE_CAPACITY.is_power_of_two());
// A message's length must fit in an `i32`, in which src/binding/steps.rs returns it.
const _: () = assert!(MAX_MESSAGE < i32::MAX as usize);

/// The parent's request that a worker exit once its own offer queue is empty. The word in the
/// segment holds 0 until there is such a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dismissal {
    /// The worker runs the `teardown` of the user's module, and exits when its event loop is empty.
    Graceful = 1,
    /// The parent is about to exit, so the worker exits as soon as `teardown` has finished.
    ParentExiting,
    /// As `Graceful`, but because the farm has ended, so the worker may be kept for the next one.
    FarmEnded,
    /// As `Graceful`, but for a restart. A worker that has not run `setup` skips `teardown`.
    Restart,
}

/// The sizes from which the parent and the workers compute the same offsets.
#[derive(Debug, Clone, Copy)]
pub struct Layout {
    pub workers: usize,
    /// The capacity of each ring buffer, which must be a power of two.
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

    /// Returns the flag that is set while the worker waits for a call.
    pub fn calls_flag(self, worker: usize) -> SleepFlag {
        SleepFlag { offset: self.slot_header_offset(worker) }
    }

    /// Returns the flag that the worker sets when its ring buffer is full. Only the parent clears
    /// this flag.
    pub fn room_flag(self, worker: usize) -> SleepFlag {
        SleepFlag { offset: self.slot_header_offset(worker) + 16 }
    }

    /// Returns the offset of the word that holds the worker's [`Dismissal`].
    pub fn dismissal_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + 8
    }

    /// Returns the offset of a word that is 0 until the worker is about to exit, and then holds its
    /// exit code plus 1.
    pub fn exit_code_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + 24
    }

    /// Returns the offset of the word that holds the index of the heap block with the worker's
    /// setup message, which is the encoded configuration that it reads first.
    pub fn setup_block_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + 32
    }

    /// Returns the offset of a word that is 0 until a result does not fit in the worker's ring
    /// buffer. From then until nothing is left to send, the word holds the number of unsent bytes.
    /// A change in that number shows the parent that the worker is not stuck.
    pub fn unsent_result_offset(self, worker: usize) -> usize {
        self.slot_header_offset(worker) + CACHE_LINE_BYTES + 16
    }

    pub fn deadline(self, worker: usize) -> Deadline {
        Deadline { offset: self.slot_header_offset(worker) + 3 * CACHE_LINE_BYTES }
    }

    pub fn reply_list(self, worker: usize) -> ReplyList {
        let offset = self.slot_header_offset(worker) + 4 * CACHE_LINE_BYTES;
        let flag = SleepFlag { offset: offset + 16 };
        ReplyList { newest_offset: offset, released_offset: offset + 8, flag }
    }

    /// Returns the offer queue of the worker in slot `queue`, or the shared one if `queue` equals
    /// `workers`.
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
