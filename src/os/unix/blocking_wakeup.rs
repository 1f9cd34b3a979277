//! Wakes a parent that waits in a blocking call (docs/blocking.md), where its event loop does not
//! run. The parent polls one end of a socket pair, and the address is the descriptor of the other
//! end.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};

pub struct BlockingWakeup {
    writer: File,
    /// `None` in a worker, which only writes.
    reader: Option<UnixStream>,
}

impl BlockingWakeup {
    /// Creates the wake-up in the parent. Also returns the address for `open`.
    pub fn create() -> io::Result<(Self, String)> {
        let (reader, writer) = UnixStream::pair()?;
        reader.set_nonblocking(true)?;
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

    /// Ends the current `wait`, or the next one if the parent is not waiting.
    pub fn wake(&self) {
        // The flag belongs to the socket, which all workers share. On macOS, libuv clears it each
        // time that it spawns one, and a write to a full socket would then block.
        let _ = rustix::io::ioctl_fionbio(&self.writer, true);
        // Ignore EAGAIN (a wake-up is already pending) and EPIPE (the parent has exited).
        let _ = (&self.writer).write(&[0]);
    }

    /// Blocks until `wake` is called, a signal arrives or `timeout` passes.
    pub fn wait(&self, timeout: Duration) {
        let Some(mut reader) = self.reader.as_ref() else { return };
        let timeout = Timespec::try_from(timeout).ok();
        let _ = rustix::event::poll(&mut [PollFd::new(reader, PollFlags::IN)], timeout.as_ref());
        // Consume the pending wake-ups, so that they do not end the next wait.
        let _ = reader.read(&mut [0; 512]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waking_never_blocks_even_after_a_spawn_has_cleared_the_flag() {
        let (wakeup, _) = BlockingWakeup::create().unwrap();
        let (done, is_done) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            // No socket holds this many writes.
            for _ in 0..300_000 {
                rustix::io::ioctl_fionbio(&wakeup.writer, false).unwrap();
                wakeup.wake();
            }
            done.send(()).unwrap();
        });
        is_done.recv_timeout(Duration::from_secs(60)).expect("`wake` has blocked");
    }
}
