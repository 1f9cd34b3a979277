//! Prints where no mock in JavaScript can swallow the text.

use std::io::{ErrorKind, Write, stderr};
use std::thread::sleep;
use std::time::Duration;

/// How many milliseconds a full pipe may stay full. Node makes pipes non-blocking.
const PATIENCE: u32 = 2000;

/// Returns when all is written, since the process may be exiting, or when nobody reads it.
pub fn show(text: &str) {
    let mut rest = text.as_bytes();
    let mut waited = 0;
    while !rest.is_empty() {
        match stderr().write(rest) {
            Ok(written @ 1..) => (rest, waited) = (&rest[written..], 0),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock && waited < PATIENCE => {
                waited += 1;
                sleep(Duration::from_millis(1));
            }
            _ => return,
        }
    }
}
