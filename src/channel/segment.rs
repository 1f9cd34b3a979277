//! A nameless file, mapped by the parent and by every worker.
#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering, fence};

use memmap2::{MmapOptions, MmapRaw};

use super::memory::Memory;
use super::{Error, os};

pub struct Segment {
    file: File,
    /// Page-aligned, and backed by the file for its whole length. No reference to its bytes is
    /// ever made, other than to atomics: another process may change them.
    map: MmapRaw,
}

impl Segment {
    /// Also returns the address with which a worker opens the segment.
    pub fn create(bytes: usize) -> Result<(Self, String), Error> {
        let (file, address) = os::create_shared_file()?;
        file.set_len(bytes as u64)?;
        Ok((Self::map(file, bytes)?, address))
    }

    pub fn open(address: &str, bytes: usize) -> Result<Self, Error> {
        Self::map(os::open_shared_file(address)?, bytes)
    }

    fn map(file: File, bytes: usize) -> Result<Self, Error> {
        if file.metadata()?.len() < bytes as u64 {
            return Err(Error::Damaged("the segment is shorter than its layout"));
        }
        let map = MmapOptions::new().len(bytes).map_raw(&file)?;
        Ok(Segment { file, map })
    }

    pub fn is_mapped(&self, at: usize, len: usize) -> bool {
        at.checked_add(len).is_some_and(|end| end <= self.map.len())
    }

    /// Like `Memory::read`, but also past the mapping.
    pub fn read_anywhere(&self, at: usize, into: &mut [u8]) -> io::Result<()> {
        if !self.is_mapped(at, into.len()) {
            return os::read_at(&self.file, at as u64, into);
        }
        self.read(at, into);
        Ok(())
    }

    /// Like `Memory::write`, but also past the mapping, where it grows the file.
    pub fn write_anywhere(&self, at: usize, bytes: &[u8]) -> io::Result<()> {
        if !self.is_mapped(at, bytes.len()) {
            return os::write_at(&self.file, at as u64, bytes);
        }
        self.write(at, bytes);
        Ok(())
    }

    pub fn load_anywhere(&self, at: usize) -> io::Result<u64> {
        if self.is_mapped(at, 8) {
            return Ok(self.load(at, Ordering::Acquire));
        }
        let mut word = [0; 8];
        os::read_at(&self.file, at as u64, &mut word).map(|()| u64::from_ne_bytes(word))
    }

    pub fn store_anywhere(&self, at: usize, word: u64) -> io::Result<()> {
        if !self.is_mapped(at, 8) {
            return os::write_at(&self.file, at as u64, &word.to_ne_bytes());
        }
        self.store(at, word, Ordering::Release);
        Ok(())
    }

    /// Gives back what lies past the mapping. Where the system refuses, it is reused instead.
    pub fn trim(&self) {
        let _ = self.file.set_len(self.map.len() as u64);
    }

    fn pointer(&self, at: usize, len: usize) -> *mut u8 {
        assert!(self.is_mapped(at, len), "access outside the segment");
        self.map.as_mut_ptr().wrapping_add(at)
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
