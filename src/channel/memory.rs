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
    /// The caller has acquired these bytes through a word, and nobody writes them meanwhile.
    fn read(&self, offset: usize, into: &mut [u8]);
    /// Nobody else uses these bytes until the caller releases them through a word.
    fn write(&self, offset: usize, bytes: &[u8]);
}
