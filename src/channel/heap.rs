//! Where calls' payloads lie. Only the parent allocates. A block stays until its call settles, so
//! a call that is moved or retried is not encoded again.

use range_alloc::RangeAllocator;

use super::Error;
use super::frame::MessageParts;
use super::layout::MAX_MESSAGE;
use super::offer_queue::VALUE_BITS;
use super::segment::Segment;

/// Blocks are counted in these, so that a claim word can name any of them.
const UNIT: usize = 64;
/// The call's id, the payload's length, and a word through which the parent signals to the worker
/// that runs it. Attachments follow the payload.
const HEADER_BYTES: usize = 16;
const SIGNAL_AT: usize = 8;

#[derive(Debug, Clone, Copy)]
pub struct Block {
    pub index: u32,
    units: u32,
}

/// Blocks of up to this many units are reused whole. The allocator takes time for each hole it has,
/// and small calls that settle out of order would leave thousands.
const SMALL_UNITS: usize = 16;
/// Fewer units than this, 1 MiB, are not worth the sorting that giving spare blocks back takes.
const RECLAIMED_FROM: usize = 16 << 10;

pub struct Heap {
    at: usize,
    free: RangeAllocator<u32>,
    /// Freed small blocks within the mapping, by size. To the allocator they are still in use.
    spare: [Vec<u32>; SMALL_UNITS + 1],
    live_units: usize,
    /// Live blocks that reach past the mapping.
    unmapped: usize,
}

impl Heap {
    pub fn new(at: usize) -> Self {
        let free = RangeAllocator::new(0..1 << VALUE_BITS);
        Heap { at, free, spare: Default::default(), live_units: 0, unmapped: 0 }
    }

    pub fn live_bytes(&self) -> usize {
        self.live_units * UNIT
    }

    pub fn store(
        &mut self,
        segment: &Segment,
        call: u32,
        parts: MessageParts,
    ) -> Result<Block, Error> {
        let len = parts.checked_len()?;
        let units = (HEADER_BYTES + len).div_ceil(UNIT) as u32;
        let index = match self.spare.get_mut(units as usize).and_then(Vec::pop) {
            Some(index) => index,
            None => self.allocate(segment, units).ok_or(Error::TooLarge(len))?,
        };
        self.live_units += units as usize;
        let block = Block { index, units };
        self.unmapped += usize::from(!self.is_mapped(segment, block));
        let mut at = self.at + index as usize * UNIT;
        let header = [call, parts.payload.len() as u32, 0, 0].map(u32::to_le_bytes);
        for part in [header.as_flattened(), parts.payload].iter().chain(parts.attachments) {
            segment.write_anywhere(at, part).inspect_err(|_| self.free(segment, block))?;
            at += part.len();
        }
        Ok(block)
    }

    pub fn signal(&self, segment: &Segment, block: Block, word: u64) -> Result<(), Error> {
        Ok(segment.store_anywhere(self.at + block.index as usize * UNIT + SIGNAL_AT, word)?)
    }

    pub fn free(&mut self, segment: &Segment, block: Block) {
        self.live_units -= block.units as usize;
        let mapped = self.is_mapped(segment, block);
        match self.spare.get_mut(block.units as usize) {
            Some(spare) if mapped => spare.push(block.index),
            _ => self.free.free_range(block.index..block.index + block.units),
        }
        if !mapped {
            self.unmapped -= 1;
            if self.unmapped == 0 {
                segment.trim();
            }
        }
    }

    /// Within the mapping, if that has room once the spare blocks are given back.
    fn allocate(&mut self, segment: &Segment, units: u32) -> Option<u32> {
        let range = self.free.allocate_range(units).ok()?;
        if self.is_mapped(segment, Block { index: range.start, units }) {
            return Some(range.start);
        }
        let spare: usize = self.spare.iter().enumerate().map(|(size, it)| size * it.len()).sum();
        if spare == 0 || spare + (units as usize) < RECLAIMED_FROM {
            return Some(range.start);
        }
        self.free.free_range(range);
        self.reclaim_spares();
        self.free.allocate_range(units).ok().map(|range| range.start)
    }

    fn reclaim_spares(&mut self) {
        let lists = (0..).zip(std::mem::take(&mut self.spare));
        let blocks = lists.flat_map(|(units, list)| list.into_iter().map(move |at| at..at + units));
        let mut blocks = Vec::from_iter(blocks);
        blocks.sort_unstable_by_key(|block| block.start);
        for run in blocks.chunk_by(|left, right| left.end == right.start) {
            self.free.free_range(run[0].start..run[run.len() - 1].end);
        }
    }

    fn is_mapped(&self, segment: &Segment, block: Block) -> bool {
        segment.is_mapped(self.at + block.index as usize * UNIT, block.units as usize * UNIT)
    }
}

/// A block as a worker finds it.
#[derive(Debug, Clone, Copy)]
pub struct Stored {
    pub call: u32,
    pub len: usize,
    payload_at: usize,
    /// Where the next attachment starts.
    attached_at: usize,
}

impl Stored {
    pub fn find(segment: &Segment, heap_at: usize, index: u32) -> Result<Self, Error> {
        let at = heap_at + index as usize * UNIT;
        let mut header = [[0; 4]; 2];
        segment.read_anywhere(at, header.as_flattened_mut())?;
        let [call, len] = header.map(u32::from_le_bytes);
        if len as usize > MAX_MESSAGE {
            return Err(Error::Damaged("a call longer than any message"));
        }
        let (len, payload_at) = (len as usize, at + HEADER_BYTES);
        Ok(Stored { call, len, payload_at, attached_at: payload_at + len })
    }

    pub fn signal(&self, segment: &Segment) -> Result<u64, Error> {
        Ok(segment.load_anywhere(self.payload_at - HEADER_BYTES + SIGNAL_AT)?)
    }

    pub fn read_attachment(&mut self, segment: &Segment, into: &mut [u8]) -> Result<(), Error> {
        segment.read_anywhere(self.attached_at, into)?;
        self.attached_at += into.len();
        Ok(())
    }

    /// `into` is `len` bytes long.
    pub fn read(self, segment: &Segment, into: &mut [u8]) -> Result<(), Error> {
        Ok(segment.read_anywhere(self.payload_at, into)?)
    }
}
