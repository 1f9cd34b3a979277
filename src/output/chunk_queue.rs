//! The unread stdout or stderr of a farm's workers, as a queue of chunks. The oldest chunks are in
//! memory, and further ones go to a file, the spool. Output that is dropped is counted, and the
//! reader gets a notice.

use std::collections::VecDeque;

use super::spool::Spool;

/// Once the queue holds more than this, full chunks go to the spool.
const MEMORY_BYTES: usize = 8 << 20;
/// Small writes are joined into chunks of up to this size. A larger write becomes one chunk.
const CHUNK_BYTES: usize = 64 << 10;

/// The queued bytes are those in `oldest`, `spool` and `newest`, in that order.
#[derive(Default)]
pub struct ChunkQueue {
    oldest: VecDeque<Vec<u8>>,
    spool: Spool,
    /// The chunk that is still being filled.
    newest: Vec<u8>,
    /// The number of queued bytes, in memory and in the spool.
    len: usize,
    /// The number of bytes dropped since `pop` last reported a loss.
    dropped: usize,
}

impl ChunkQueue {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Appends `bytes`, and then drops the oldest chunks until at most `limit` bytes are left.
    pub fn push(&mut self, bytes: &[u8], limit: usize) {
        if self.newest.len() + bytes.len() > CHUNK_BYTES && !self.newest.is_empty() {
            let full = std::mem::take(&mut self.newest);
            if self.spool.is_empty() && self.len <= MEMORY_BYTES {
                self.oldest.push_back(full);
            } else if self.spool.push(&full).is_err() {
                self.count_as_dropped(full.len());
            }
        }
        self.newest.extend_from_slice(bytes);
        self.len += bytes.len();
        self.trim(limit);
    }

    /// Drops the oldest chunks until at most `limit` bytes are left. If that much is meant to fit
    /// in memory, the spool's chunks move there, which frees its file.
    pub fn trim(&mut self, limit: usize) {
        while self.len > limit {
            let oldest = self.oldest.pop_front().map(|chunk| chunk.len());
            let len = oldest.or_else(|| self.spool.skip());
            let len = len.unwrap_or_else(|| std::mem::take(&mut self.newest).len());
            self.count_as_dropped(len);
        }
        while limit <= MEMORY_BYTES
            && let Some(spooled) = self.spool.pop()
        {
            match spooled {
                Ok(chunk) => self.oldest.push_back(chunk),
                Err(lost) => self.count_as_dropped(lost),
            }
        }
    }

    /// Returns the oldest chunk. If output has been dropped, first returns a line that says how
    /// much.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        while self.dropped == 0 && self.len > 0 {
            if let Some(chunk) = self.pop_chunk() {
                return Some(chunk);
            }
        }
        let dropped = Some(std::mem::take(&mut self.dropped)).filter(|&bytes| bytes > 0)?;
        Some(format!("[{dropped} bytes of unread worker output were dropped]\n").into())
    }

    /// Removes the oldest chunk of a queue that is not empty. Returns `None`, and counts the chunk
    /// as dropped, if it cannot be read back from the spool.
    fn pop_chunk(&mut self) -> Option<Vec<u8>> {
        let next = self.oldest.pop_front().map(Ok).or_else(|| self.spool.pop());
        let next = next.unwrap_or_else(|| Ok(std::mem::take(&mut self.newest)));
        match &next {
            Ok(chunk) => self.len -= chunk.len(),
            Err(lost) => self.count_as_dropped(*lost),
        }
        next.ok()
    }

    fn count_as_dropped(&mut self, bytes: usize) {
        self.len -= bytes;
        self.dropped += bytes;
    }
}
