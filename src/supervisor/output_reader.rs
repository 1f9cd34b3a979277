//! Reads the stdout or the stderr of one worker process.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use tokio::io::AsyncReadExt;
use tokio::sync::oneshot;
use tokio::time::sleep;

use super::output_writer::OutputWriter;
use super::pipe::{self, ParentEnd};

const READ_BYTES: usize = 64 << 10;
/// How many reads may be spent on emptying the pipe of a worker that has exited. That is enough for
/// any pipe. A limit is needed because the worker's own children may go on writing for ever.
const MAX_FINAL_READS: usize = 256;

/// Where a stream's output goes. Only a worker that may be kept needs more than `Farm`, because its
/// streams must be pipes of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    /// `getStdout()` or `getStderr()`.
    Farm,
    /// The parent's own stdout or stderr.
    Parent,
    Nowhere,
}

/// Asks a reader to empty its pipe.
pub struct DrainRequest {
    /// Whether to stop reading afterwards, because later output will be another farm's.
    pub is_last: bool,
    /// Gets a message, or is dropped, when that is done.
    pub answer: oneshot::Sender<()>,
}

pub struct OutputReader {
    /// An index into `SharedState::streams`.
    pub stream: usize,
    pub destination: Destination,
    pub output: Arc<OutputWriter>,
}

impl OutputReader {
    /// Reads until every writer has closed the pipe. A child of the worker may have inherited the
    /// pipe, so that can be long after the worker's own exit.
    pub async fn run(self, pipe: ParentEnd, mut drain_request: oneshot::Receiver<DrainRequest>) {
        let mut buffer = Vec::with_capacity(READ_BYTES);
        // On Windows, a failed spawn may leave the child's end unopened. The drain request then
        // ends the wait.
        let mut pipe = tokio::select! {
            biased;
            pipe = pipe::connected(pipe) => pipe,
            _ = &mut drain_request => return,
        };
        loop {
            while self.destination == Destination::Farm && !self.output.has_room(self.stream) {
                sleep(OutputWriter::RETRY_DELAY).await;
            }
            tokio::select! {
                biased;
                request = &mut drain_request, if !drain_request.is_terminated() => {
                    self.drain(&mut pipe, &mut buffer).await;
                    let Ok(DrainRequest { is_last, answer }) = request else { continue };
                    if is_last {
                        // The pipe is dropped before `answer`, so that no read is pending on it.
                        return drop(pipe);
                    }
                    let _ = answer.send(());
                }
                read = pipe.read_buf(&mut buffer) => match read {
                    Ok(1..) => self.forward(&mut buffer).await,
                    _ => return,
                },
            }
        }
    }

    async fn drain(&self, pipe: &mut ParentEnd, buffer: &mut Vec<u8>) {
        for _ in 0..MAX_FINAL_READS {
            if !pipe::read_available(pipe, buffer).await {
                break;
            }
            self.forward(buffer).await;
        }
    }

    async fn forward(&self, buffer: &mut Vec<u8>) {
        match self.destination {
            Destination::Farm if self.output.write(self.stream, buffer) => {
                self.output.state.wake_event_loop();
            }
            Destination::Parent => {
                // A write can block for long, and this thread also enforces the deadlines.
                let (stream, bytes) = (self.stream, buffer.clone());
                let _ = tokio::task::spawn_blocking(move || match stream {
                    0 => write_patiently(io::stdout(), &bytes),
                    _ => write_patiently(io::stderr(), &bytes),
                })
                .await;
            }
            Destination::Farm | Destination::Nowhere => {}
        }
        buffer.clear();
    }
}

/// Writes all of `bytes`, even to a descriptor that Node has made non-blocking.
fn write_patiently(mut to: impl Write, mut bytes: &[u8]) -> io::Result<()> {
    loop {
        let outcome = if bytes.is_empty() { to.flush().map(|()| 0) } else { to.write(bytes) };
        match outcome {
            Ok(0) => return Ok(()),
            Ok(count) => bytes = &bytes[count..],
            Err(error) => match error.kind() {
                io::ErrorKind::WouldBlock => std::thread::sleep(Duration::from_millis(1)),
                io::ErrorKind::Interrupted => {}
                _ => return Err(error),
            },
        }
    }
}
