//! Writes what one worker prints into the farm's stdout and stderr.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use parking_lot::Mutex;

use super::SharedState;
use crate::os;
use crate::output::{StderrTail, WriterId};

const STDERR: usize = 1;

/// In each method, `stream` is an index into `SharedState::streams`.
pub struct OutputWriter {
    pub(super) state: Arc<SharedState>,
    id: WriterId,
    /// The last of this worker's stderr, for the error that reports its death.
    stderr_tail: Mutex<StderrTail>,
    ignores_backpressure: AtomicBool,
}

impl OutputWriter {
    /// How long to sleep before asking `has_room` again. Polling is fast enough, because a stream
    /// with no room has megabytes for its reader to work through.
    pub(super) const RETRY_DELAY: Duration = Duration::from_millis(5);

    pub(super) fn new(state: Arc<SharedState>) -> Self {
        OutputWriter {
            id: state.new_writer_id(),
            state,
            stderr_tail: Mutex::default(),
            ignores_backpressure: AtomicBool::new(false),
        }
    }

    /// Returns true if the stream's reader is waiting for output, and must be woken.
    pub fn write(&self, stream: usize, bytes: &[u8]) -> bool {
        if stream == STDERR {
            self.stderr_tail.lock().add(bytes);
        }
        self.state.streams[stream].lock().write(self.id, bytes, os::now_us())
    }

    /// Returns false while the worker should wait for the stream's reader to catch up.
    pub(super) fn has_room(&self, stream: usize) -> bool {
        self.ignores_backpressure.load(Relaxed)
            || self.state.streams[stream].lock().has_room(os::now_us())
    }

    /// Makes `has_room` true from now on. This is for a worker that must exit soon. If it waited
    /// for a reader, it could be killed before it has printed its last output, which may explain
    /// its death.
    pub fn disable_backpressure(&self) {
        self.ignores_backpressure.store(true, Relaxed);
    }

    /// Passes on the unfinished lines of a worker that has exited, and returns the end of its
    /// stderr.
    pub(super) fn finish(&self) -> String {
        self.state.streams.iter().for_each(|stream| stream.lock().finish(self.id));
        self.stderr_tail.lock().text()
    }
}
