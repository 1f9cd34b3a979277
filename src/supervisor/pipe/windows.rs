//! The pipe on Windows: a named pipe that accepts one client. The address of the `ChildEnd` is the
//! pipe's name.

use std::fs::File;
use std::io;
use std::os::windows::io::AsHandle;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::windows::named_pipe::{NamedPipeServer, ServerOptions};

use crate::os::Handle;
pub use crate::os::Relay;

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

/// Returns a handle with which another parent can `adopt` this end.
pub fn duplicate(parent_end: &ParentEnd) -> io::Result<Handle> {
    parent_end.as_handle().try_clone_to_owned()
}

/// Returns a new pipe that gets what `handle` has to read, for as long as the relay lives.
pub fn adopt(handle: Handle) -> io::Result<(ParentEnd, Option<Relay>)> {
    let (parent_end, ChildEnd(name)) = create()?;
    let relay = Relay::start(handle, File::options().write(true).open(name)?)?;
    Ok((parent_end, Some(relay)))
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
