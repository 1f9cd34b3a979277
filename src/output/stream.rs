//! The stdout or stderr of all workers, present and future.

use super::backlog::Backlog;
use super::lines::split_lines;

/// Workers wait for a reader that is this far behind. With no reader, this much is kept.
pub const UNREAD_BYTES: usize = 4 << 20;
/// How much is kept for a reader that has stopped.
const SPOOLED_BYTES: usize = 1 << 30;
/// A reader that takes nothing for this long has stopped. It may be waiting for a call to end.
const STALL: u64 = 1_000_000;
/// An unfinished line is held back this long and no longer, so that no other cuts into it.
const PARTIAL_LINE: u64 = 50_000;
const PARTIAL_LINE_BYTES: usize = 1 << 20;

pub type WriterId = u32;

struct Partial {
    writer: WriterId,
    since: u64,
    bytes: Vec<u8>,
}

#[derive(Default)]
pub struct Stream {
    backlog: Backlog,
    /// Oldest first, and at most one for each writer.
    partials: Vec<Partial>,
    has_reader: bool,
    /// The reader has found nothing, and must be told of more.
    expectant: bool,
    /// When writers that wait for the reader go on. Cleared whenever it takes something.
    limits: Option<u64>,
    closed: bool,
}

impl Stream {
    /// True if the reader must be woken.
    pub fn write(&mut self, writer: WriterId, bytes: &[u8], now: u64) -> bool {
        if self.closed {
            return false;
        }
        let at = self.partials.iter().position(|it| it.writer == writer);
        let held = at.map_or(0, |at| self.partials[at].bytes.len());
        let too_long = held + bytes.len() > PARTIAL_LINE_BYTES;
        let (lines, rest) = if too_long { (bytes, &[][..]) } else { split_lines(bytes) };
        match at {
            Some(at) if lines.is_empty() => {
                self.partials[at].bytes.extend_from_slice(rest);
                return false;
            }
            Some(at) => {
                let mut whole = self.partials.remove(at).bytes;
                whole.extend_from_slice(lines);
                self.push(&whole);
            }
            None => self.push(lines),
        }
        if !rest.is_empty() {
            self.partials.push(Partial { writer, since: now, bytes: rest.into() });
        }
        std::mem::take(&mut self.expectant)
    }

    /// The writer is gone, and will not finish its line.
    pub fn finish(&mut self, writer: WriterId) {
        self.release(|it| it.writer == writer);
    }

    /// False if writers must wait, and ask again.
    pub fn has_room(&mut self, now: u64) -> bool {
        !self.has_reader
            || self.backlog.len() < UNREAD_BYTES
            || now >= *self.limits.get_or_insert(now + STALL)
    }

    pub fn set_reader(&mut self, has_reader: bool) {
        self.has_reader = has_reader;
    }

    /// The reader is known to have stopped. Nobody waits for it until it takes something.
    pub fn stall(&mut self) {
        self.limits = Some(0);
    }

    /// After nothing, `write` tells of more, and `next_release` of a line that is held back.
    pub fn take(&mut self, now: u64) -> Option<Vec<u8>> {
        self.release(|it| now >= it.since + PARTIAL_LINE);
        let chunk = self.backlog.pop();
        (self.expectant, self.limits) = (chunk.is_none(), None);
        chunk
    }

    pub fn next_release(&self) -> Option<u64> {
        self.partials.first().map(|it| it.since + PARTIAL_LINE)
    }

    pub fn len(&self) -> usize {
        self.backlog.len()
    }

    /// Nothing more is written.
    pub fn close(&mut self) {
        self.release(|_| true);
        self.closed = true;
    }

    /// Nothing more is read either.
    pub fn discard(&mut self) {
        *self = Stream { closed: true, ..Stream::default() };
    }

    fn release(&mut self, is_due: impl Fn(&Partial) -> bool) {
        for partial in Vec::from_iter(self.partials.extract_if(.., |it| is_due(it))) {
            self.push(&partial.bytes);
        }
    }

    fn push(&mut self, bytes: &[u8]) {
        let limit = if self.has_reader { SPOOLED_BYTES } else { UNREAD_BYTES };
        // One huge write would be dropped whole, with the last lines in it.
        let mut rest = bytes;
        while rest.len() > 2 * PARTIAL_LINE_BYTES {
            let most = &rest[..PARTIAL_LINE_BYTES];
            let piece = Some(split_lines(most).0).filter(|it| !it.is_empty()).unwrap_or(most);
            self.backlog.push(piece, limit);
            rest = &rest[piece.len()..];
        }
        self.backlog.push(rest, limit);
    }
}
