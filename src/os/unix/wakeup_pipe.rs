//! The Unix counterpart of the pipe through which Rust wakes a worker process on Windows. Unix
//! needs no such pipe: Node's writes to a socket complete at once, so JavaScript can wake a worker
//! even during a blocking call.

use std::io;

/// This type has no values, and `create` always returns `None`.
pub enum WakeupPipe {}

impl WakeupPipe {
    pub fn create() -> io::Result<Option<Self>> {
        Ok(None)
    }

    pub fn address(&self) -> &str {
        match *self {}
    }

    pub fn wake(&self) {
        match *self {}
    }
}
