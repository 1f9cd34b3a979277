//! What the protocols need of shared memory. loom checks them through a model of this.

use std::sync::atomic::Ordering;

/// Offsets are in bytes. A word is 8 bytes and aligned. Any access out of bounds panics.
pub trait Memory {
    fn load(&self, offset: usize, order: Ordering) -> u64;
    fn store(&self, offset: usize, value: u64, order: Ordering);
    /// Acquires and releases. True if the word held `old` and now holds `new`.
    fn compare_and_swap(&self, offset: usize, old: u64, new: u64) -> bool;
    /// A sequentially consistent fence.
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
