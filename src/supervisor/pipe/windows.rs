//! The pipe on Windows: a named pipe that accepts one client. The address of the `ChildEnd` is the
//! pipe's name.

use std::io;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::windows::named_pipe::{NamedPipeServer, ServerOptions};

/// Bytes that are already in the pipe reach tokio through a completion port, well within this time.
const COMPLETION_DELAY: Duration = Duration::from_millis(20);

pub type ParentEnd = NamedPipeServer;

pub struct ChildEnd(String);

impl ChildEnd {
    pub fn address(&self) -> String {
        self.0.clone()
    }

    pub fn into_address(self) -> String {
        self.0
    }
}

pub fn create() -> io::Result<(ParentEnd, ChildEnd)> {
    let name = crate::os::pipe_name();
    let parent_end =
        ServerOptions::new().first_pipe_instance(true).max_instances(1).create(&name)?;
    Ok((parent_end, ChildEnd(name)))
}

/// Waits for the client. An error is ignored here, because the first read or write then fails too.
pub async fn connected(parent_end: ParentEnd) -> ParentEnd {
    let _ = parent_end.connect().await;
    parent_end
}

/// Reads what is in the pipe, and returns false if the pipe is empty.
pub async fn read_available(parent_end: &mut ParentEnd, buffer: &mut Vec<u8>) -> bool {
    matches!(tokio::time::timeout(COMPLETION_DELAY, parent_end.read_buf(buffer)).await, Ok(Ok(1..)))
}
