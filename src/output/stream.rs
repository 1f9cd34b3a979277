//! The stdout or stderr of all workers, present and future.

use super::chunk_queue::ChunkQueue;
use super::lines::split_lines;

/// Workers wait for a reader that is this far behind. With no reader, this much is kept.
pub const UNREAD_BYTES: usize = 4 << 20;
/// How much is kept for a reader that has stopped.
const MAX_SPOOLED_BYTES: usize = 1 << 30;
/// A reader that takes nothing for this long has stopped. It may be waiting for a call to end.
const READER_STALL_US: u64 = 1_000_000;
/// An unfinished line is held back this long and no longer, so that no other cuts into it.
const PARTIAL_LINE_HOLD_US: u64 = 50_000;
const MAX_PARTIAL_LINE_BYTES: usize = 1 << 20;

pub type WriterId = u32;

struct PartialLine {
    writer: WriterId,
    since_us: u64,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Stream {
    unread: ChunkQueue,
    /// Oldest first, and at most one for each writer.
    partial_lines: Vec<PartialLine>,
    has_reader: bool,
    /// The reader has found nothing, and must be told of more.
    is_reader_waiting: bool,
    /// When writers that wait for the reader go on. Cleared whenever it takes something.
    backpressure_until_us: Option<u64>,
    is_closed: bool,
}

impl Stream {
    /// True if the reader must be woken.
    pub fn write(&mut self, writer: WriterId, bytes: &[u8], now_us: u64) -> bool {
        if self.is_closed {
            return false;
        }
        let index = self.partial_lines.iter().position(|partial| partial.writer == writer);
        let partial_len = index.map_or(0, |index| self.partial_lines[index].bytes.len());
        let too_long = partial_len + bytes.len() > MAX_PARTIAL_LINE_BYTES;
        let (lines, rest) = if too_long { (bytes, &[][..]) } else { split_lines(bytes) };
        match index {
            Some(index) if lines.is_empty() => {
                self.partial_lines[index].bytes.extend_from_slice(rest);
                return false;
            }
            Some(index) => {
                let mut whole = self.partial_lines.remove(index).bytes;
                whole.extend_from_slice(lines);
                self.push(&whole);
            }
            None => self.push(lines),
        }
        if !rest.is_empty() {
            self.partial_lines.push(PartialLine { writer, since_us: now_us, bytes: rest.into() });
        }
        std::mem::take(&mut self.is_reader_waiting)
    }

    /// The writer is gone, and will not finish its line.
    pub fn finish(&mut self, writer: WriterId) {
        self.release_partial_lines(|partial| partial.writer == writer);
    }

    /// False if writers must wait, and ask again.
    pub fn has_room(&mut self, now_us: u64) -> bool {
        !self.has_reader
            || self.unread.len() < UNREAD_BYTES
            || now_us >= *self.backpressure_until_us.get_or_insert(now_us + READER_STALL_US)
    }

    pub fn set_reader(&mut self, has_reader: bool) {
        self.has_reader = has_reader;
    }

    /// The reader is known to have stopped. Nobody waits for it until it takes something.
    pub fn stall(&mut self) {
        self.backpressure_until_us = Some(0);
    }

    /// After nothing, `write` tells of more, and `next_release` of a line that is held back.
    pub fn take(&mut self, now_us: u64) -> Option<Vec<u8>> {
        self.release_partial_lines(|partial| now_us >= partial.since_us + PARTIAL_LINE_HOLD_US);
        let chunk = self.unread.pop();
        (self.is_reader_waiting, self.backpressure_until_us) = (chunk.is_none(), None);
        chunk
    }

    pub fn next_release(&self) -> Option<u64> {
        self.partial_lines.first().map(|partial| partial.since_us + PARTIAL_LINE_HOLD_US)
    }

    pub fn len(&self) -> usize {
        self.unread.len()
    }

    /// Nothing more is written.
    pub fn close(&mut self) {
        self.release_partial_lines(|_| true);
        self.is_closed = true;
    }

    /// Nothing more is read either.
    pub fn discard(&mut self) {
        *self = Stream { is_closed: true, ..Stream::default() };
    }

    fn release_partial_lines(&mut self, is_due: impl Fn(&PartialLine) -> bool) {
        for partial in Vec::from_iter(self.partial_lines.extract_if(.., |partial| is_due(partial)))
        {
            self.push(&partial.bytes);
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        let limit = if self.has_reader { MAX_SPOOLED_BYTES } else { UNREAD_BYTES };
        // One huge write would be dropped whole, with the last lines in it.
        let mut rest = bytes;
        while rest.len() > 2 * MAX_PARTIAL_LINE_BYTES {
            let prefix = &rest[..MAX_PARTIAL_LINE_BYTES];
            let piece =
                Some(split_lines(prefix).0).filter(|lines| !lines.is_empty()).unwrap_or(prefix);
            self.unread.push(piece, limit);
            rest = &rest[piece.len()..];
        }
        self.unread.push(rest, limit);
    }
}
