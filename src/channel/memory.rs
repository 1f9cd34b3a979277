//! The operations that the protocol needs from shared memory. `Segment` is the real implementation.
//! The tests implement a model, through which loom checks the protocol.

use std::sync::atomic::Ordering;

/// Offsets are in bytes. A word is 8 bytes long and 8-byte aligned. An access out of bounds panics.
pub trait Memory {
    fn load(&self, offset: usize, order: Ordering) -> u64;
    fn store(&self, offset: usize, value: u64, order: Ordering);
    /// Replaces `old` with `new`, with acquire and release ordering. Returns false if the word did
    /// not hold `old`.
    fn compare_and_swap(&self, offset: usize, old: u64, new: u64) -> bool;
    /// Issues a sequentially consistent fence.
    fn fence(&self);
    /// Copies bytes out of the memory, without atomics.
    ///
    /// # Safety
    ///
    /// Nothing else writes to these bytes during the copy. If another thread or process wrote
    /// them, the caller has since acquired a word that the writer released.
    unsafe fn read(&self, offset: usize, into: &mut [u8]);

    /// Copies bytes into the memory, without atomics.
    ///
    /// # Safety
    ///
    /// Nothing else accesses these bytes during the copy, not even as a word. If another thread or
    /// process used them, the caller has since acquired a word that the other released.
    unsafe fn write(&self, offset: usize, bytes: &[u8]);
}
