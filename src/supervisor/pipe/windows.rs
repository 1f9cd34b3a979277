//! A named pipe that takes one client. Its address is its name.

use std::io;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::windows::named_pipe::{NamedPipeServer, ServerOptions};

/// What has been written arrives through a completion port, well within this time.
const IN_TRANSIT: Duration = Duration::from_millis(20);

pub type ParentEnd = NamedPipeServer;

pub struct ChildEnd(String);

impl ChildEnd {
    pub fn address(&self) -> String {
        self.0.clone()
    }

    pub fn give_away(self) -> String {
        self.0
    }
}

pub fn create() -> io::Result<(ParentEnd, ChildEnd)> {
    let name = crate::os::pipe_name();
    let parent_end =
        ServerOptions::new().first_pipe_instance(true).max_instances(1).create(&name)?;
    Ok((parent_end, ChildEnd(name)))
}

/// If connecting fails, so does the first read or write.
pub async fn connected(parent_end: ParentEnd) -> ParentEnd {
    let _ = parent_end.connect().await;
    parent_end
}

/// Reads what has been written already. False if that is nothing.
pub async fn read_written(parent_end: &mut ParentEnd, buffer: &mut Vec<u8>) -> bool {
    matches!(tokio::time::timeout(IN_TRANSIT, parent_end.read_buf(buffer)).await, Ok(Ok(1..)))
}
