//! Keeps a stream of large Buffers from costing fresh pages for each.
//!
//! After a garbage collection glibc gives the freed Buffers' pages back to the system, and the next
//! Buffers fault them in again, which takes longer than copying them. It stops doing so, for up to
//! twice the size, once a program has freed one large block.

/// Just under the largest block from which glibc learns.
const LARGE_BLOCK_BYTES: usize = 31 << 20;
/// Attached bytes after which a side is taken to be in such a stream.
const TUNE_AFTER_BYTES: usize = 16 << 20;

#[derive(Default)]
pub struct MallocTuner {
    attachment_bytes: usize,
}

impl MallocTuner {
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
