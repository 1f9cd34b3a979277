//! The part of the segment that holds the encoded arguments of calls. Only the parent allocates and
//! writes blocks ([`Heap`]), and workers read them ([`StoredCall`]). A block stays allocated until
//! no worker can run its call any more, so a call that is retried or moved to another worker is not
//! encoded again. Further blocks hold `replies`, and setup messages, one of which every worker
//! reads first.
//!
//! The heap starts in the segment's mapping, and continues in its overflow file (see `segment`).
//! Through a block's control word, the parent tells the running call of an abort, or how much of
//! its stream has been read (`encodeControlWord` in lib/worker/protocol.ts).
//!
//! ```text
//! block:  | call id: 4 bytes | payload length: 4 | control word: 8 | payload | attachments |
//! ```

use range_alloc::RangeAllocator;

use super::Error;
use super::frame::MessageParts;
use super::layout::MAX_MESSAGE;
use super::offer_queue::VALUE_BITS;
use super::segment::Segment;

/// Block indexes and sizes count units of this size, so that the 30 bits that an offer has for an
/// index (see `offer_queue`) can address 64 GiB.
const UNIT_BYTES: usize = 64;
/// The size of everything before the payload in a block.
const HEADER_BYTES: usize = 16;
const CONTROL_WORD_OFFSET: usize = 8;

/// An allocated block as the parent knows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Block {
    /// The block's distance from the start of the heap, in units.
    pub index: u32,
    units: u32,
}

/// A freed block of up to this many units goes on a free list, and is reused whole.
/// `RangeAllocator` gets slower with each gap that it tracks, and small calls that settle out of
/// order would leave thousands of gaps.
const MAX_CACHED_UNITS: usize = 16;
/// Returning the free lists to the allocator needs a sort. That is worthwhile only if their blocks
/// and the requested block add up to this many units (1 MiB).
const MIN_RECLAIM_UNITS: usize = 16 << 10;

/// The parent's allocator of blocks. Its bookkeeping is in private memory, not in the segment.
pub struct Heap {
    offset: usize,
    allocator: RangeAllocator<u32>,
    /// The indexes of freed small blocks in the mapping, with one list for each size in units.
    /// `allocator` still counts these blocks as allocated.
    free_lists: [Vec<u32>; MAX_CACHED_UNITS + 1],
    live_units: usize,
    /// The number of live blocks that extend past the mapping.
    overflow_blocks: usize,
}

impl Heap {
    /// Creates an empty heap that starts at `offset` in the segment.
    ///
    /// # Safety
    ///
    /// Every method of this heap is given the same segment. From `offset` on, nothing else accesses
    /// that segment, except to read blocks that `store` has returned.
    pub unsafe fn new(offset: usize) -> Self {
        let allocator = RangeAllocator::new(0..1 << VALUE_BITS);
        Heap {
            offset,
            allocator,
            free_lists: Default::default(),
            live_units: 0,
            overflow_blocks: 0,
        }
    }

    pub fn live_bytes(&self) -> usize {
        self.live_units * UNIT_BYTES
    }

    /// Allocates a block and copies the message into it. The block's control word starts at 0.
    pub fn store(
        &mut self,
        segment: &Segment,
        call: u32,
        parts: MessageParts,
    ) -> Result<Block, Error> {
        let len = parts.checked_len()?;
        let units = (HEADER_BYTES + len).div_ceil(UNIT_BYTES) as u32;
        let index = match self.free_lists.get_mut(units as usize).and_then(Vec::pop) {
            Some(index) => index,
            None => self.allocate(segment, units).ok_or(Error::TooLarge(len))?,
        };
        self.live_units += units as usize;
        let block = Block { index, units };
        self.overflow_blocks += usize::from(!self.is_mapped(segment, block));
        let mut offset = self.offset + index as usize * UNIT_BYTES;
        let header = [call, parts.payload.len() as u32, 0, 0].map(u32::to_le_bytes);
        for part in [header.as_flattened(), parts.payload].iter().chain(parts.attachments) {
            // SAFETY: The block was free, so by the contracts of `new` and `free` nothing else
            // accesses it. If the write fails, no worker has learnt of the block.
            unsafe {
                segment.write_anywhere(offset, part).inspect_err(|_| self.free(segment, block))
            }?;
            offset += part.len();
        }
        Ok(block)
    }

    /// # Safety
    ///
    /// `block` has not been freed. Its bytes could otherwise be part of a message that is being
    /// copied.
    pub unsafe fn set_control_word(
        &self,
        segment: &Segment,
        block: Block,
        word: u64,
    ) -> Result<(), Error> {
        Ok(segment.store_anywhere(
            self.offset + block.index as usize * UNIT_BYTES + CONTROL_WORD_OFFSET,
            word,
        )?)
    }

    /// Makes a block available for reuse.
    ///
    /// # Safety
    ///
    /// `block` came from this heap's `store` and has not been freed since. No worker is reading it
    /// or will read it.
    pub unsafe fn free(&mut self, segment: &Segment, block: Block) {
        self.live_units -= block.units as usize;
        let mapped = self.is_mapped(segment, block);
        match self.free_lists.get_mut(block.units as usize) {
            Some(list) if mapped => list.push(block.index),
            _ => self.allocator.free_range(block.index..block.index + block.units),
        }
        if !mapped {
            self.overflow_blocks -= 1;
            if self.overflow_blocks == 0 {
                segment.truncate_overflow();
            }
        }
    }

    /// Returns the index of a new block. If the block would extend past the mapping, this method
    /// first tries to make room by reclaiming the free lists.
    fn allocate(&mut self, segment: &Segment, units: u32) -> Option<u32> {
        let range = self.allocator.allocate_range(units).ok()?;
        if self.is_mapped(segment, Block { index: range.start, units }) {
            return Some(range.start);
        }
        let cached_units: usize =
            self.free_lists.iter().enumerate().map(|(size, list)| size * list.len()).sum();
        if cached_units == 0 || cached_units + (units as usize) < MIN_RECLAIM_UNITS {
            return Some(range.start);
        }
        self.allocator.free_range(range);
        self.reclaim_free_lists();
        self.allocator.allocate_range(units).ok().map(|range| range.start)
    }

    /// Returns all blocks on the free lists to the allocator, with adjacent blocks merged first.
    fn reclaim_free_lists(&mut self) {
        let lists = (0..).zip(std::mem::take(&mut self.free_lists));
        let blocks =
            lists.flat_map(|(units, list)| list.into_iter().map(move |index| index..index + units));
        let mut blocks = Vec::from_iter(blocks);
        blocks.sort_unstable_by_key(|block| block.start);
        for run in blocks.chunk_by(|left, right| left.end == right.start) {
            self.allocator.free_range(run[0].start..run[run.len() - 1].end);
        }
    }

    fn is_mapped(&self, segment: &Segment, block: Block) -> bool {
        segment.is_mapped(
            self.offset + block.index as usize * UNIT_BYTES,
            block.units as usize * UNIT_BYTES,
        )
    }
}

/// A worker's view of a block.
#[derive(Debug, Clone, Copy)]
pub struct StoredCall {
    pub call: u32,
    /// The length of the payload in bytes.
    pub len: usize,
    payload_offset: usize,
    next_attachment_offset: usize,
}

impl StoredCall {
    /// Reads the header of the block at `index`.
    ///
    /// # Safety
    ///
    /// Meanwhile, the parent writes to no part of the block but its control word. That holds from
    /// the claim of a call until its result is sent, and always for the worker's setup message.
    /// For a reply, it holds until the worker has released that.
    pub unsafe fn find(segment: &Segment, heap_offset: usize, index: u32) -> Result<Self, Error> {
        let offset = heap_offset + index as usize * UNIT_BYTES;
        let mut header = [[0; 4]; 2];
        // SAFETY: The caller guarantees that the parent does not write to these two fields.
        unsafe { segment.read_anywhere(offset, header.as_flattened_mut()) }?;
        let [call, len] = header.map(u32::from_le_bytes);
        if len as usize > MAX_MESSAGE {
            return Err(Error::Damaged("a call longer than any message"));
        }
        let (len, payload_offset) = (len as usize, offset + HEADER_BYTES);
        Ok(StoredCall { call, len, payload_offset, next_attachment_offset: payload_offset + len })
    }

    /// # Safety
    ///
    /// The requirement of [`Self::find`] still holds, for the same segment.
    pub unsafe fn control_word(&self, segment: &Segment) -> Result<u64, Error> {
        Ok(segment.load_anywhere(self.payload_offset - HEADER_BYTES + CONTROL_WORD_OFFSET)?)
    }

    /// Fills `into` with the next bytes of the call's attachments.
    ///
    /// # Safety
    ///
    /// - The requirement of [`Self::find`] still holds, for the same segment.
    /// - `into` is no longer than the unread part of the attachments. The block does not record
    ///   that length, so a longer read would run into another block.
    pub unsafe fn read_attachment(
        &mut self,
        segment: &Segment,
        into: &mut [u8],
    ) -> Result<(), Error> {
        // SAFETY: The caller guarantees that these bytes are attachments, which nothing writes to.
        unsafe { segment.read_anywhere(self.next_attachment_offset, into) }?;
        self.next_attachment_offset += into.len();
        Ok(())
    }

    /// Fills `into` from the start of the payload.
    ///
    /// # Safety
    ///
    /// - The requirement of [`Self::find`] still holds, for the same segment.
    /// - `into` is at most `len` bytes long.
    pub unsafe fn read(self, segment: &Segment, into: &mut [u8]) -> Result<(), Error> {
        // SAFETY: The caller guarantees that these bytes are the payload, which nothing writes to.
        Ok(unsafe { segment.read_anywhere(self.payload_offset, into) }?)
    }
}
