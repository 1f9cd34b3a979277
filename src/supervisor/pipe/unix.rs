//! A pair of sockets, as Node gives a child. The far one's address is its descriptor.

use std::io;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::net::UnixStream;

pub type ParentEnd = tokio::net::UnixStream;

pub struct ChildEnd(UnixStream);

impl ChildEnd {
    /// It holds until this is dropped.
    pub fn address(&self) -> String {
        self.0.as_raw_fd().to_string()
    }

    pub fn give_away(self) -> String {
        self.0.into_raw_fd().to_string()
    }
}

pub fn create() -> io::Result<(ParentEnd, ChildEnd)> {
    let (parent_end, child_end) = UnixStream::pair()?;
    parent_end.set_nonblocking(true)?;
    Ok((ParentEnd::from_std(parent_end)?, ChildEnd(child_end)))
}

pub async fn connected(parent_end: ParentEnd) -> ParentEnd {
    parent_end
}

/// Reads what has been written already, which the runtime may not have seen yet. False if that is
/// nothing.
pub async fn read_written(parent_end: &mut ParentEnd, buffer: &mut Vec<u8>) -> bool {
    rustix::io::read(parent_end, rustix::buffer::spare_capacity(buffer))
        .is_ok_and(|count| count > 0)
}
