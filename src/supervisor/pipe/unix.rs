//! The pipe on Unix: a socket pair, as Node uses for a child's stdio. The address of the `ChildEnd`
//! is its file descriptor, in decimal.

use std::io;
use std::os::fd::{AsFd, AsRawFd, IntoRawFd};
use std::os::unix::net::UnixStream;

use rustix::net::sockopt;

use crate::os::Handle;

/// The least that a socket must hold, which is what libuv gives a child's stdio. macOS's default is
/// 8 KiB, with which a worker that prints would wait for the supervisor all the time.
const MIN_BUFFER_BYTES: usize = 64 << 10;

pub type ParentEnd = tokio::net::UnixStream;

pub struct ChildEnd(UnixStream);

impl ChildEnd {
    /// The address is valid until this `ChildEnd` is dropped.
    pub fn address(&self) -> String {
        self.0.as_raw_fd().to_string()
    }

    /// Returns the address, and leaves the descriptor for the caller to close.
    pub fn into_address(self) -> String {
        self.0.into_raw_fd().to_string()
    }
}

pub fn create() -> io::Result<(ParentEnd, ChildEnd)> {
    let (parent_end, child_end) = UnixStream::pair()?;
    [&parent_end, &child_end].into_iter().for_each(enlarge_buffers);
    parent_end.set_nonblocking(true)?;
    Ok((ParentEnd::from_std(parent_end)?, ChildEnd(child_end)))
}

/// Returns a handle with which another parent can `adopt` this end.
pub fn duplicate(parent_end: &ParentEnd) -> io::Result<Handle> {
    parent_end.as_fd().try_clone_to_owned()
}

/// This type has no values, because only Windows needs a relay.
pub enum Relay {}

pub fn adopt(handle: Handle) -> io::Result<(ParentEnd, Option<Relay>)> {
    Ok((ParentEnd::from_std(handle.into())?, None))
}

/// Errors are ignored, because a socket with small buffers is only slower.
fn enlarge_buffers(socket: &UnixStream) {
    if sockopt::socket_send_buffer_size(socket).is_ok_and(|size| size < MIN_BUFFER_BYTES) {
        let _ = sockopt::set_socket_send_buffer_size(socket, MIN_BUFFER_BYTES);
        let _ = sockopt::set_socket_recv_buffer_size(socket, MIN_BUFFER_BYTES);
    }
}

/// A socket pair is connected from the start. Only Windows has something to wait for.
pub async fn connected(parent_end: ParentEnd) -> ParentEnd {
    parent_end
}

/// Reads what is in the pipe without waiting, and returns false if the pipe is empty. The read
/// bypasses tokio, which may not yet have noticed that the socket is readable.
pub async fn read_available(parent_end: &mut ParentEnd, buffer: &mut Vec<u8>) -> bool {
    rustix::io::read(parent_end, rustix::buffer::spare_capacity(buffer))
        .is_ok_and(|count| count > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_socket_with_the_buffers_of_macos_is_enlarged() {
        let (socket, _) = UnixStream::pair().unwrap();
        let size = || sockopt::socket_send_buffer_size(&socket).unwrap();
        sockopt::set_socket_send_buffer_size(&socket, 8 << 10).unwrap();
        assert!(size() < MIN_BUFFER_BYTES);
        enlarge_buffers(&socket);
        assert!(size() >= MIN_BUFFER_BYTES);
    }
}
