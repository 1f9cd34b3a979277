//! Buffers what a farm's workers print until JavaScript reads it. The supervisor keeps one
//! [`Stream`] for stdout and one for stderr. A writer is one worker, and the reader is the user's
//! code that consumes `getStdout()` or `getStderr()`.
//!
//! ```text
//! writer 1 --> partial line --+         ChunkQueue
//! writer 2 --> partial line --+--> memory, then a Spool file --> take --> reader
//! ```
//!
//! A stream passes on whole lines, so that the lines of different workers do not mix. A line with
//! no newline yet is a partial line, which is held back unless it gets too old or too long. What
//! happens to unread output depends on the reader:
//!
//! | The reader    | The stream                                                         |
//! | ------------- | ------------------------------------------------------------------ |
//! | is absent     | keeps at most the last 4 MiB                                       |
//! | is slow       | makes writers wait while 4 MiB are unread (backpressure)           |
//! | has stalled   | lets writers continue, and keeps up to 1 GiB, most of it in a file |
//!
//! A reader has stalled once it has taken nothing for a second while writers wait.
//!
//! This module reads no clock. Its caller passes the time, in microseconds.

mod chunk_queue;
mod lines;
mod spool;
mod stream;
#[cfg(test)]
mod tests;

pub use lines::StderrTail;
pub use stream::{Stream, UNREAD_BYTES, WriterId};
