//! A pair of sockets, as Node gives a child. The far one's address is its descriptor.

use std::io;
use std::os::fd::{AsRawFd, IntoRawFd};
use std::os::unix::net::UnixStream;

pub type Near = tokio::net::UnixStream;

pub struct Far(UnixStream);

impl Far {
    /// It holds until this is dropped.
    pub fn address(&self) -> String {
        self.0.as_raw_fd().to_string()
    }

    pub fn give_away(self) -> String {
        self.0.into_raw_fd().to_string()
    }
}

pub fn create() -> io::Result<(Near, Far)> {
    let (near, far) = UnixStream::pair()?;
    near.set_nonblocking(true)?;
    Ok((Near::from_std(near)?, Far(far)))
}

pub async fn connected(near: Near) -> Near {
    near
}

/// Reads what has been written already, which the runtime may not have seen yet. False if that is
/// nothing.
pub async fn read_written(near: &mut Near, buffer: &mut Vec<u8>) -> bool {
    rustix::io::read(near, rustix::buffer::spare_capacity(buffer)).is_ok_and(|count| count > 0)
}
