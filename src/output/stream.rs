//! Merges the stdout, or the stderr, of all of a farm's workers, including replacements. A
//! writer is one worker, and the reader is the user's code that consumes the merged output.

use super::chunk_queue::ChunkQueue;
use super::lines::split_lines;
use super::spool::SPOOL_BYTES;

/// Writers wait while this much output is unread. A stream with no reader keeps this much instead.
pub const UNREAD_BYTES: usize = 4 << 20;
/// A reader that takes nothing for this long, while writers wait, has stalled. The writers then
/// continue, because the reader may itself be waiting for their calls to end.
const READER_STALL_US: u64 = 1_000_000;
/// `take` holds a partial line back until it is this old, so that another writer's output does not
/// land in the middle of it.
const PARTIAL_LINE_HOLD_US: u64 = 50_000;
/// Output is passed on without waiting for a newline once a writer has this much pending.
const MAX_PARTIAL_LINE_BYTES: usize = 1 << 20;

/// Identifies one worker. A replacement gets a new id.
pub type WriterId = u32;

/// What a writer has printed since its last newline.
struct PartialLine {
    writer: WriterId,
    since_us: u64,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Stream {
    unread: ChunkQueue,
    /// Ordered from oldest to newest, with at most one for each writer.
    partial_lines: Vec<PartialLine>,
    has_reader: bool,
    /// The last `take` returned `None`, so the reader must be woken when there is more.
    is_reader_waiting: bool,
    /// The time at which the reader counts as stalled, and writers stop waiting for it. It is set
    /// when a writer first has to wait, and cleared by every `take`.
    backpressure_until_us: Option<u64>,
    is_closed: bool,
}

impl Stream {
    /// Adds a writer's output. Returns true if the caller must wake the reader. A new partial line
    /// wakes a waiting reader too, which must then ask `next_release` when to take it.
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
                // Only the end of the partial line is copied, because `lines` may be huge.
                let newline = lines.iter().take(MAX_PARTIAL_LINE_BYTES).position(|&it| it == b'\n');
                let (end_of_line, later_lines) = lines.split_at(newline.map_or(0, |at| at + 1));
                let mut line = self.partial_lines.remove(index).bytes;
                line.extend_from_slice(end_of_line);
                self.push(&line);
                self.push(later_lines);
            }
            None => self.push(lines),
        }
        if !rest.is_empty() {
            self.partial_lines.push(PartialLine { writer, since_us: now_us, bytes: rest.into() });
        }
        std::mem::take(&mut self.is_reader_waiting)
    }

    /// Passes on the partial line of a writer that has exited.
    pub fn finish(&mut self, writer: WriterId) {
        self.release_partial_lines(|partial| partial.writer == writer);
    }

    /// Returns false if writers must wait for the reader. Nothing wakes a waiting writer, so it
    /// must call this method again later.
    pub fn has_room(&mut self, now_us: u64) -> bool {
        !self.has_reader
            || self.unread.len() < UNREAD_BYTES
            || now_us >= *self.backpressure_until_us.get_or_insert(now_us + READER_STALL_US)
    }

    pub fn set_reader(&mut self, has_reader: bool) {
        self.has_reader = has_reader;
    }

    /// Drops what was kept for a reader that has since gone, as the next `write` would.
    pub fn trim(&mut self) {
        self.unread.trim(self.limit());
    }

    /// Marks the reader as stalled without waiting for `READER_STALL_US`, as when the parent's
    /// event loop is blocked. Writers do not wait again until after the next `take`.
    pub fn mark_reader_stalled(&mut self) {
        self.backpressure_until_us = Some(0);
    }

    /// Returns the next chunk for the reader. After `None`, `write` says when to wake the reader,
    /// and `next_release` says when a partial line can be taken.
    pub fn take(&mut self, now_us: u64) -> Option<Vec<u8>> {
        self.release_partial_lines(|partial| now_us >= partial.since_us + PARTIAL_LINE_HOLD_US);
        let chunk = self.unread.pop();
        (self.is_reader_waiting, self.backpressure_until_us) = (chunk.is_none(), None);
        chunk
    }

    /// Returns the time at which `take` will pass on the oldest partial line.
    pub fn next_release(&self) -> Option<u64> {
        self.partial_lines.first().map(|partial| partial.since_us + PARTIAL_LINE_HOLD_US)
    }

    /// Returns the number of unread bytes, without the partial lines.
    pub fn len(&self) -> usize {
        self.unread.len()
    }

    /// Passes on all partial lines, and ignores further writes. The unread output can still be
    /// taken.
    pub fn close(&mut self) {
        self.release_partial_lines(|_| true);
        self.is_closed = true;
    }

    /// Closes the stream and drops its unread output.
    pub fn discard(&mut self) {
        *self = Stream { is_closed: true, ..Stream::default() };
    }

    fn release_partial_lines(&mut self, is_due: impl Fn(&PartialLine) -> bool) {
        for partial in Vec::from_iter(self.partial_lines.extract_if(.., |partial| is_due(partial)))
        {
            self.push(&partial.bytes);
        }
    }

    /// Returns how much unread output is kept.
    fn limit(&self) -> usize {
        if self.has_reader { SPOOL_BYTES } else { UNREAD_BYTES }
    }

    fn push(&mut self, bytes: &[u8]) {
        let limit = self.limit();
        // The queue drops whole chunks. Split a huge write, or its last lines would be dropped
        // together with its first.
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
