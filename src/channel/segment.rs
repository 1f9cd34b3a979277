//! The memory that the parent and every worker map, with bounds-checked access to it.
//!
//! Offsets past the end of the mapping refer to the overflow, a file that is read and written with
//! system calls. Only the heap extends that far, through the `*_anywhere` methods.

use std::io;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use super::Error;
use super::memory::Memory;
use crate::os;

pub struct Segment {
    /// Another process may change these bytes at any time, so the only references ever made to them
    /// are references to atomics.
    memory: os::SharedMemory,
    mapped_len: usize,
}

impl Segment {
    /// Creates a zero-filled segment with `len` mapped bytes. Also returns the address for `open`.
    pub fn create(len: usize) -> Result<(Self, String), Error> {
        let (memory, address) = os::SharedMemory::create(len)?;
        Ok((Segment { memory, mapped_len: len }, address))
    }

    /// Maps the first `len` bytes of a segment that the parent has created.
    ///
    /// # Safety
    ///
    /// `address` meets the requirements of [`os::SharedMemory::open`].
    pub unsafe fn open(address: &str, len: usize) -> Result<Self, Error> {
        // SAFETY: The caller guarantees that `address` meets the requirements of `open`.
        let memory = unsafe { os::SharedMemory::open(address, len) }?;
        Ok(Segment { memory, mapped_len: len })
    }

    /// Returns whether the whole range lies in the mapping.
    pub fn is_mapped(&self, offset: usize, len: usize) -> bool {
        offset.checked_add(len).is_some_and(|end| end <= self.mapped_len)
    }

    /// Reads bytes that may lie in the mapping, in the overflow or in both.
    ///
    /// # Safety
    ///
    /// The requirements of [`Memory::read`] hold for the bytes that lie in the mapping.
    pub unsafe fn read_anywhere(&self, offset: usize, into: &mut [u8]) -> io::Result<()> {
        let (mapped, overflow) =
            into.split_at_mut(into.len().min(self.mapped_len.saturating_sub(offset)));
        // SAFETY: The caller guarantees that nothing writes to these bytes.
        unsafe { self.read(offset.min(self.mapped_len), mapped) };
        if overflow.is_empty() {
            return Ok(());
        }
        self.memory.read_overflow(offset.saturating_sub(self.mapped_len), overflow)
    }

    /// Writes bytes that may lie in the mapping, in the overflow or in both. The overflow grows as
    /// needed.
    ///
    /// # Safety
    ///
    /// The requirements of [`Memory::write`] hold for the bytes that lie in the mapping.
    pub unsafe fn write_anywhere(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let (mapped, overflow) =
            bytes.split_at(bytes.len().min(self.mapped_len.saturating_sub(offset)));
        // SAFETY: The caller guarantees that nothing else accesses these bytes.
        unsafe { self.write(offset.min(self.mapped_len), mapped) };
        if overflow.is_empty() {
            return Ok(());
        }
        self.memory.write_overflow(offset.saturating_sub(self.mapped_len), overflow)
    }

    /// Loads a word from the mapping or the overflow. The mapping's length is a multiple of 8, so a
    /// word never lies in both.
    pub fn load_anywhere(&self, offset: usize) -> io::Result<u64> {
        if self.is_mapped(offset, 8) {
            return Ok(self.load(offset, Ordering::Acquire));
        }
        let mut word = [0; 8];
        self.memory.read_overflow(offset.saturating_sub(self.mapped_len), &mut word)?;
        Ok(u64::from_ne_bytes(word))
    }

    /// Stores a word in the mapping or the overflow.
    pub fn store_anywhere(&self, offset: usize, word: u64) -> io::Result<()> {
        if !self.is_mapped(offset, 8) {
            let overflow_offset = offset.saturating_sub(self.mapped_len);
            return self.memory.write_overflow(overflow_offset, &word.to_ne_bytes());
        }
        self.store(offset, word, Ordering::Release);
        Ok(())
    }

    /// Returns the overflow's space to the system. A failure is ignored, because later writes then
    /// reuse the space.
    pub fn truncate_overflow(&self) {
        let _ = self.memory.truncate_overflow();
    }

    fn pointer(&self, offset: usize, len: usize) -> *mut u8 {
        assert!(self.is_mapped(offset, len), "access outside the segment");
        self.memory.as_ptr().wrapping_add(offset)
    }

    fn word(&self, offset: usize) -> &AtomicU64 {
        assert!(offset.is_multiple_of(8), "unaligned word");
        // SAFETY: `pointer` checks the bounds. The word is aligned because the mapping starts on a
        // page, and the mapping outlives `&self`. The only non-atomic accesses are `read` and
        // `write`, whose callers must rule out a race with this word.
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

    unsafe fn read(&self, offset: usize, into: &mut [u8]) {
        // SAFETY: `pointer` checks the bounds. No slice of the mapping is ever made, so `into`
        // cannot overlap it. The caller guarantees that nothing writes to these bytes.
        unsafe {
            self.pointer(offset, into.len()).copy_to_nonoverlapping(into.as_mut_ptr(), into.len())
        }
    }

    unsafe fn write(&self, offset: usize, bytes: &[u8]) {
        // SAFETY: `pointer` checks the bounds. No slice of the mapping is ever made, so `bytes`
        // cannot overlap it. The caller guarantees that nothing else accesses these bytes.
        unsafe {
            self.pointer(offset, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }
}
