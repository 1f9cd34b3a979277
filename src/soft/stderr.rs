//! Writes to the process's real stderr, so that no mock in JavaScript can swallow the text.

use std::io::{ErrorKind, Write, stderr};
use std::thread::sleep;
use std::time::Duration;

/// How long to keep retrying while the pipe stays full. Node makes pipes non-blocking, so a write
/// to a full one fails and does not wait.
const MAX_STALL_MS: u32 = 2000;

/// Blocks until all of `text` is written, because the process may be about to exit. It drops the
/// rest if the write fails, or if nothing is read for `MAX_STALL_MS`.
pub fn write_to_stderr(text: &str) {
    let mut unwritten = text.as_bytes();
    let mut stalled_ms = 0;
    while !unwritten.is_empty() {
        match stderr().write(unwritten) {
            Ok(written @ 1..) => (unwritten, stalled_ms) = (&unwritten[written..], 0),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock && stalled_ms < MAX_STALL_MS => {
                stalled_ms += 1;
                sleep(Duration::from_millis(1));
            }
            _ => return,
        }
    }
}
