//! Stops glibc's malloc from faulting in fresh pages for every large Buffer that the parent or a
//! worker receives through the segment.
//!
//! After a garbage collection, glibc returns the pages of the freed Buffers to the system. The next
//! Buffers fault them in again, which takes longer than copying their contents. But once a program
//! frees one large block, glibc raises its mmap threshold to that block's size and its trim
//! threshold to twice that, and so keeps the pages. See "dynamic mmap threshold" under
//! `M_MMAP_THRESHOLD` in mallopt(3).

/// Just under 32 MiB, the largest block for which glibc adjusts its thresholds.
const LARGE_BLOCK_BYTES: usize = 31 << 20;
/// Malloc is tuned only after this many bytes of attachments (large binary values) have arrived.
const TUNE_AFTER_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct MallocTuner {
    attachment_bytes: usize,
}

impl MallocTuner {
    /// Counts an attachment. When the total first reaches `TUNE_AFTER_BYTES`, allocates and frees
    /// one large block.
    pub fn record_attachment(&mut self, len: usize) {
        let before = self.attachment_bytes;
        self.attachment_bytes = before.saturating_add(len);
        if cfg!(target_env = "gnu")
            && before < TUNE_AFTER_BYTES
            && self.attachment_bytes >= TUNE_AFTER_BYTES
        {
            drop(std::hint::black_box(Vec::<u8>::with_capacity(LARGE_BLOCK_BYTES)));
        }
    }
}
