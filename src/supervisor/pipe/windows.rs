//! A named pipe that takes one client. Its address is its name.

use std::io;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::net::windows::named_pipe::{NamedPipeServer, ServerOptions};

/// What has been written arrives through a completion port, well within this time.
const IN_TRANSIT: Duration = Duration::from_millis(20);

pub type Near = NamedPipeServer;

pub struct Far(String);

impl Far {
    pub fn address(&self) -> String {
        self.0.clone()
    }

    pub fn give_away(self) -> String {
        self.0
    }
}

pub fn create() -> io::Result<(Near, Far)> {
    let name = crate::os::pipe_name();
    let near = ServerOptions::new().first_pipe_instance(true).max_instances(1).create(&name)?;
    Ok((near, Far(name)))
}

/// If connecting fails, so does the first read or write.
pub async fn connected(near: Near) -> Near {
    let _ = near.connect().await;
    near
}

/// Reads what has been written already. False if that is nothing.
pub async fn read_written(near: &mut Near, buffer: &mut Vec<u8>) -> bool {
    matches!(tokio::time::timeout(IN_TRANSIT, near.read_buf(buffer)).await, Ok(Ok(1..)))
}
