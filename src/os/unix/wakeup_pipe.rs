//! What wakes a worker process where Node cannot. Here it can: its writes to a socket end at once.

use std::io;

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
