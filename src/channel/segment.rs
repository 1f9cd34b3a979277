//! Memory that the parent and every worker map, and a file for what does not fit in it.
#![allow(unsafe_code)]

use std::io;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use super::Error;
use super::memory::Memory;
use crate::os;

pub struct Segment {
    /// No reference to its bytes is ever made, other than to atomics: another process may change them.
    memory: os::SharedMemory,
    /// How many bytes of it are mapped.
    mapped_len: usize,
}

impl Segment {
    /// Also returns the address with which a worker opens the segment.
    pub fn create(len: usize) -> Result<(Self, String), Error> {
        let (memory, address) = os::SharedMemory::create(len)?;
        Ok((Segment { memory, mapped_len: len }, address))
    }

    pub fn open(address: &str, len: usize) -> Result<Self, Error> {
        Ok(Segment { memory: os::SharedMemory::open(address, len)?, mapped_len: len })
    }

    pub fn is_mapped(&self, offset: usize, len: usize) -> bool {
        offset.checked_add(len).is_some_and(|end| end <= self.mapped_len)
    }

    /// Like `Memory::read`, but also past the mapping.
    pub fn read_anywhere(&self, offset: usize, into: &mut [u8]) -> io::Result<()> {
        let (mapped, overflow) =
            into.split_at_mut(into.len().min(self.mapped_len.saturating_sub(offset)));
        self.read(offset.min(self.mapped_len), mapped);
        if overflow.is_empty() {
            return Ok(());
        }
        self.memory.read_overflow(offset.saturating_sub(self.mapped_len), overflow)
    }

    /// Like `Memory::write`, but also past the mapping, where it grows the file.
    pub fn write_anywhere(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let (mapped, overflow) =
            bytes.split_at(bytes.len().min(self.mapped_len.saturating_sub(offset)));
        self.write(offset.min(self.mapped_len), mapped);
        if overflow.is_empty() {
            return Ok(());
        }
        self.memory.write_overflow(offset.saturating_sub(self.mapped_len), overflow)
    }

    pub fn load_anywhere(&self, offset: usize) -> io::Result<u64> {
        if self.is_mapped(offset, 8) {
            return Ok(self.load(offset, Ordering::Acquire));
        }
        let mut word = [0; 8];
        self.read_anywhere(offset, &mut word).map(|()| u64::from_ne_bytes(word))
    }

    pub fn store_anywhere(&self, offset: usize, word: u64) -> io::Result<()> {
        if !self.is_mapped(offset, 8) {
            return self.write_anywhere(offset, &word.to_ne_bytes());
        }
        self.store(offset, word, Ordering::Release);
        Ok(())
    }

    /// Gives back what lies past the mapping. Where the system refuses, it is reused instead.
    pub fn truncate_overflow(&self) {
        let _ = self.memory.truncate_overflow();
    }

    fn pointer(&self, offset: usize, len: usize) -> *mut u8 {
        assert!(self.is_mapped(offset, len), "access outside the segment");
        self.memory.as_ptr().wrapping_add(offset)
    }

    fn word(&self, offset: usize) -> &AtomicU64 {
        assert!(offset.is_multiple_of(8), "unaligned word");
        // SAFETY: `pointer` checked the bounds, the mapping is page-aligned and outlives `&self`,
        // and the layout has every side reach words through atomics only.
        unsafe { AtomicU64::from_ptr(self.pointer(offset, 8).cast()) }
    }
}

impl Memory for Segment {
    fn load(&self, offset: usize, order: Ordering) -> u64 {
        self.word(offset).load(order)
    }

    fn store(&self, offset: usize, value: u64, order: Ordering) {
        self.word(offset).store(value, order);
    }

    fn compare_and_swap(&self, offset: usize, old: u64, new: u64) -> bool {
        self.word(offset).compare_exchange(old, new, Ordering::AcqRel, Ordering::Acquire).is_ok()
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    fn read(&self, offset: usize, into: &mut [u8]) {
        // SAFETY: `pointer` checked the bounds. `into` is a reference, so it is not in the mapping.
        // By the trait's contract nobody writes these bytes meanwhile.
        unsafe {
            self.pointer(offset, into.len()).copy_to_nonoverlapping(into.as_mut_ptr(), into.len())
        }
    }

    fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: `pointer` checked the bounds. `bytes` is a reference, so it is not in the
        // mapping. By the trait's contract nobody else uses these bytes meanwhile.
        unsafe {
            self.pointer(offset, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }
}
