//! A queue of chunks in an anonymous temporary file. `ChunkQueue` uses it for output that piles up
//! while the reader has stalled.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

#[derive(Default)]
pub struct Spool {
    /// Created by the first `push`, and closed when the last chunk is popped.
    file: Option<File>,
    /// The length of each chunk in the file, oldest first.
    lengths: VecDeque<usize>,
    read_offset: u64,
    write_offset: u64,
}

impl Spool {
    pub fn push(&mut self, chunk: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.seek(SeekFrom::Start(self.write_offset))?;
        file.write_all(chunk)?;
        self.write_offset += chunk.len() as u64;
        self.lengths.push_back(chunk.len());
        Ok(())
    }

    /// Removes and returns the oldest chunk, or `None` if the spool is empty. If the chunk cannot
    /// be read back, the error holds its length.
    pub fn pop(&mut self) -> Option<Result<Vec<u8>, usize>> {
        let mut chunk = vec![0; self.lengths.pop_front()?];
        let file = self.file.as_mut()?;
        let read =
            file.seek(SeekFrom::Start(self.read_offset)).and_then(|_| file.read_exact(&mut chunk));
        self.read_offset += chunk.len() as u64;
        if self.lengths.is_empty() {
            *self = Spool::default();
        }
        Some(if read.is_ok() { Ok(chunk) } else { Err(chunk.len()) })
    }

    pub fn is_empty(&self) -> bool {
        self.lengths.is_empty()
    }
}
