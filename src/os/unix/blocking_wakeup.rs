//! What wakes a parent that is blocked: a socket, whose address is the descriptor to write to.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};

pub struct BlockingWakeup {
    writer: File,
    /// Only the parent has it.
    reader: Option<UnixStream>,
}

impl BlockingWakeup {
    /// Also returns the address with which a worker opens it.
    pub fn create() -> io::Result<(Self, String)> {
        let (reader, writer) = UnixStream::pair()?;
        reader.set_nonblocking(true)?;
        writer.set_nonblocking(true)?;
        let address = writer.as_raw_fd().to_string();
        Ok((BlockingWakeup { writer: OwnedFd::from(writer).into(), reader: Some(reader) }, address))
    }

    /// Opens the parent's wake-up in a worker, which can then call `wake`.
    ///
    /// # Safety
    ///
    /// `address` is the number of the descriptor that `create` named, or of an inherited copy, and
    /// that descriptor stays open during this call.
    pub unsafe fn open(address: &str) -> io::Result<Self> {
        // SAFETY: The caller guarantees that the descriptor is open and is meant for this use.
        let writer = unsafe { super::shared_memory::duplicate_descriptor(address) }?;
        Ok(BlockingWakeup { writer, reader: None })
    }

    /// Ends the present wait, or else the next.
    pub fn wake(&self) {
        // If this fails, the parent has rings enough, or is gone.
        let _ = (&self.writer).write(&[0]);
    }

    /// A signal ends the wait too.
    pub fn wait(&self, timeout: Duration) {
        let Some(mut reader) = self.reader.as_ref() else { return };
        let timeout = Timespec::try_from(timeout).ok();
        let _ = rustix::event::poll(&mut [PollFd::new(reader, PollFlags::IN)], timeout.as_ref());
        let _ = reader.read(&mut [0; 512]);
    }
}
