//! Prints where no mock in JavaScript can swallow the text.

use std::io::{ErrorKind, Write, stderr};
use std::thread::sleep;
use std::time::Duration;

/// How many milliseconds a full pipe may stay full. Node makes pipes non-blocking.
const MAX_STALL_MS: u32 = 2000;

/// Returns when all is written, since the process may be exiting, or when nobody reads it.
pub fn show(text: &str) {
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
