//! Memory that the parent and every worker map, and a file for what does not fit in it.
#![allow(unsafe_code)]

use std::io;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use super::Error;
use super::memory::Memory;
use crate::os;

pub struct Segment {
    /// No reference to its bytes is ever made, other than to atomics: another process may change them.
    shared: os::Shared,
    /// How many bytes of it are mapped.
    len: usize,
}

impl Segment {
    /// Also returns the address with which a worker opens the segment.
    pub fn create(len: usize) -> Result<(Self, String), Error> {
        let (shared, address) = os::Shared::create(len)?;
        Ok((Segment { shared, len }, address))
    }

    pub fn open(address: &str, len: usize) -> Result<Self, Error> {
        Ok(Segment { shared: os::Shared::open(address, len)?, len })
    }

    pub fn is_mapped(&self, at: usize, len: usize) -> bool {
        at.checked_add(len).is_some_and(|end| end <= self.len)
    }

    /// Like `Memory::read`, but also past the mapping.
    pub fn read_anywhere(&self, at: usize, into: &mut [u8]) -> io::Result<()> {
        let (mapped, past) = into.split_at_mut(into.len().min(self.len.saturating_sub(at)));
        self.read(at.min(self.len), mapped);
        if past.is_empty() {
            return Ok(());
        }
        self.shared.read_past(at.saturating_sub(self.len), past)
    }

    /// Like `Memory::write`, but also past the mapping, where it grows the file.
    pub fn write_anywhere(&self, at: usize, bytes: &[u8]) -> io::Result<()> {
        let (mapped, past) = bytes.split_at(bytes.len().min(self.len.saturating_sub(at)));
        self.write(at.min(self.len), mapped);
        if past.is_empty() {
            return Ok(());
        }
        self.shared.write_past(at.saturating_sub(self.len), past)
    }

    pub fn load_anywhere(&self, at: usize) -> io::Result<u64> {
        if self.is_mapped(at, 8) {
            return Ok(self.load(at, Ordering::Acquire));
        }
        let mut word = [0; 8];
        self.read_anywhere(at, &mut word).map(|()| u64::from_ne_bytes(word))
    }

    pub fn store_anywhere(&self, at: usize, word: u64) -> io::Result<()> {
        if !self.is_mapped(at, 8) {
            return self.write_anywhere(at, &word.to_ne_bytes());
        }
        self.store(at, word, Ordering::Release);
        Ok(())
    }

    /// Gives back what lies past the mapping. Where the system refuses, it is reused instead.
    pub fn trim(&self) {
        let _ = self.shared.trim();
    }

    fn pointer(&self, at: usize, len: usize) -> *mut u8 {
        assert!(self.is_mapped(at, len), "access outside the segment");
        self.shared.start().wrapping_add(at)
    }

    fn word(&self, at: usize) -> &AtomicU64 {
        assert!(at.is_multiple_of(8), "unaligned word");
        // SAFETY: `pointer` checked the bounds, the mapping is page-aligned and outlives `&self`,
        // and the layout has every side reach words through atomics only.
        unsafe { AtomicU64::from_ptr(self.pointer(at, 8).cast()) }
    }
}

impl Memory for Segment {
    fn load(&self, at: usize, order: Ordering) -> u64 {
        self.word(at).load(order)
    }

    fn store(&self, at: usize, value: u64, order: Ordering) {
        self.word(at).store(value, order);
    }

    fn replace(&self, at: usize, old: u64, new: u64) -> bool {
        self.word(at).compare_exchange(old, new, Ordering::AcqRel, Ordering::Acquire).is_ok()
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    fn read(&self, at: usize, into: &mut [u8]) {
        // SAFETY: `pointer` checked the bounds. `into` is a reference, so it is not in the mapping.
        // By the trait's contract nobody writes these bytes meanwhile.
        unsafe {
            self.pointer(at, into.len()).copy_to_nonoverlapping(into.as_mut_ptr(), into.len())
        }
    }

    fn write(&self, at: usize, bytes: &[u8]) {
        // SAFETY: `pointer` checked the bounds. `bytes` is a reference, so it is not in the
        // mapping. By the trait's contract nobody else uses these bytes meanwhile.
        unsafe {
            self.pointer(at, bytes.len()).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
        }
    }
}
