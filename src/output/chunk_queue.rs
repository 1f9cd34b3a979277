//! Output that has not been read: the oldest in memory, and what does not fit there in a file.

use std::collections::VecDeque;

use super::spool::Spool;

const MEMORY_BYTES: usize = 8 << 20;
/// Small writes are joined into chunks of up to this size. No write is ever split.
const CHUNK_BYTES: usize = 64 << 10;

/// Its bytes lie in `oldest`, `spool` and `newest`, in that order.
#[derive(Default)]
pub struct ChunkQueue {
    oldest: VecDeque<Vec<u8>>,
    spool: Spool,
    newest: Vec<u8>,
    len: usize,
    dropped: usize,
}

impl ChunkQueue {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Then drops the oldest, until at most `limit` is left.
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
        while self.len > limit {
            self.dropped += self.pop_chunk().map_or(0, |chunk| chunk.len());
        }
    }

    /// The next chunk, or a line that says how much is missing.
    pub fn pop(&mut self) -> Option<Vec<u8>> {
        while self.dropped == 0 && self.len > 0 {
            if let Some(chunk) = self.pop_chunk() {
                return Some(chunk);
            }
        }
        let dropped = Some(std::mem::take(&mut self.dropped)).filter(|&bytes| bytes > 0)?;
        Some(format!("[{dropped} bytes of unread worker output were dropped]\n").into())
    }

    /// There is some. Nothing is returned if the file has lost it.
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
