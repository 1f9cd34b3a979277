//! A queue of chunks in an anonymous temporary file. `ChunkQueue` uses it for output that piles up
//! while the reader has stalled.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// The most that the spool holds.
pub const SPOOL_BYTES: usize = 1 << 30;

/// The file is a ring buffer of `CAPACITY` bytes, so it stays within that size however much passes
/// through it.
#[derive(Default)]
pub struct Spool<const CAPACITY: usize = SPOOL_BYTES> {
    /// Created by the first `push`, and closed when the last chunk is popped.
    file: Option<File>,
    /// The length of each chunk in the file, oldest first.
    lengths: VecDeque<usize>,
    /// The offset of the oldest chunk.
    start: usize,
    /// The sum of `lengths`.
    len: usize,
}

impl<const CAPACITY: usize> Spool<CAPACITY> {
    /// Appends a chunk. Fails if the spool would exceed its capacity, or the file cannot take it.
    pub fn push(&mut self, chunk: &[u8]) -> io::Result<()> {
        if self.len + chunk.len() > CAPACITY {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let end = (self.start + self.len) % CAPACITY;
        let (before_wrap, after_wrap) = chunk.split_at(chunk.len().min(CAPACITY - end));
        write_at(file, end, before_wrap)?;
        write_at(file, 0, after_wrap)?;
        self.len += chunk.len();
        self.lengths.push_back(chunk.len());
        Ok(())
    }

    /// Removes and returns the oldest chunk, or `None` if the spool is empty. If the chunk cannot
    /// be read back, the error holds its length.
    pub fn pop(&mut self) -> Option<Result<Vec<u8>, usize>> {
        let len = *self.lengths.front()?;
        let (file, mut chunk) = (self.file.as_mut()?, vec![0; len]);
        let (before_wrap, after_wrap) = chunk.split_at_mut(len.min(CAPACITY - self.start));
        let read =
            read_at(file, self.start, before_wrap).and_then(|()| read_at(file, 0, after_wrap));
        self.skip();
        Some(read.map(|()| chunk).map_err(|_| len))
    }

    /// Removes the oldest chunk without reading it, and returns its length.
    pub fn skip(&mut self) -> Option<usize> {
        let len = self.lengths.pop_front()?;
        (self.start, self.len) = ((self.start + len) % CAPACITY, self.len - len);
        if self.lengths.is_empty() {
            *self = Spool::default();
        }
        Some(len)
    }

    pub fn is_empty(&self) -> bool {
        self.lengths.is_empty()
    }
}

fn write_at(file: &mut File, offset: usize, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset as u64))?;
    file.write_all(bytes)
}

fn read_at(file: &mut File, offset: usize, into: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset as u64))?;
    file.read_exact(into)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(100))]

        #[test]
        fn chunks_come_back_in_order_and_the_file_stays_within_its_capacity(
            turns in prop::collection::vec(prop::option::weighted(0.6, 1..40usize), 0..100),
        ) {
            let (mut spool, mut model) = (Spool::<100>::default(), VecDeque::new());
            for (turn, pushed_len) in turns.into_iter().enumerate() {
                if let Some(len) = pushed_len {
                    let chunk = Vec::from_iter((turn..turn + len).map(|byte| byte as u8));
                    let fits = model.iter().map(Vec::len).sum::<usize>() + len <= 100;
                    prop_assert_eq!(spool.push(&chunk).is_ok(), fits);
                    model.extend(fits.then_some(chunk));
                } else {
                    prop_assert_eq!(spool.pop(), model.pop_front().map(Ok));
                }
                let size = spool.file.as_ref().map(|file| file.metadata().unwrap().len());
                prop_assert_eq!(size.is_none(), model.is_empty());
                prop_assert!(size.unwrap_or(0) <= 100);
            }
        }
    }
}
