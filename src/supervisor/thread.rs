//! Supervises one worker thread. A thread shares the parent's memory, so it needs no pipes: it
//! writes its output straight into the farm's streams, and reports its own exit.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::output_writer::OutputWriter;
use super::{Event, SharedState};
use crate::os::ExitStatus;
use crate::scheduler::WorkerId;

/// The registrations that their threads have not yet taken, by id. `postMessage` cannot carry a
/// native object, so a new thread is sent an id, and looks its registration up in this table.
static UNREGISTERED: Mutex<BTreeMap<u32, Arc<ThreadRegistration>>> = Mutex::new(BTreeMap::new());
static NEXT_REGISTRATION_ID: AtomicU32 = AtomicU32::new(0);

/// The state that a worker thread shares with its parent. The thread calls these methods, and the
/// parent also calls `take`, to discard a registration.
pub struct ThreadRegistration {
    pub output: OutputWriter,
    worker: WorkerId,
    /// The code with which the thread is exiting, if it is doing so by itself.
    exit_code: Mutex<Option<i32>>,
    /// The status is set once the thread runs no more JavaScript.
    exit_status: Mutex<Option<ExitStatus>>,
}

impl ThreadRegistration {
    /// Returns `None` if the parent already counts the thread as dead.
    pub fn take(registration_id: u32) -> Option<Arc<ThreadRegistration>> {
        UNREGISTERED.lock().remove(&registration_id)
    }

    /// Writes to stdout (`stream` 0) or stderr (1), and blocks while that stream's reader is far
    /// behind. Returns true if the reader must be woken.
    pub fn write_output(&self, stream: usize, bytes: &[u8]) -> bool {
        while !self.output.has_room(stream) {
            std::thread::sleep(OutputWriter::RETRY_DELAY);
        }
        self.output.write(stream, bytes)
    }

    pub fn set_exit_code(&self, code: i32) {
        *self.exit_code.lock() = Some(code);
    }

    /// Tells the parent that the thread runs no more JavaScript.
    pub fn report_exit(&self) {
        let code = self.exit_code.lock().map(i64::from);
        *self.exit_status.lock() = Some(ExitStatus { code, signal: None });
        self.output.state.send_event(Event::Exited(self.worker));
    }
}

/// The parent's view of a worker thread.
pub struct SupervisedThread {
    pub registration_id: u32,
    pub registration: Arc<ThreadRegistration>,
}

impl SupervisedThread {
    pub fn new(state: Arc<SharedState>, worker: WorkerId) -> Self {
        let registration_id = NEXT_REGISTRATION_ID.fetch_add(1, Relaxed);
        let registration = Arc::new(ThreadRegistration {
            output: OutputWriter::new(state),
            worker,
            exit_code: Mutex::default(),
            exit_status: Mutex::default(),
        });
        UNREGISTERED.lock().insert(registration_id, registration.clone());
        SupervisedThread { registration_id, registration }
    }

    /// Whether the thread has taken its registration. Until it has, it cannot report its exit.
    pub fn is_registered(&self) -> bool {
        !UNREGISTERED.lock().contains_key(&self.registration_id)
    }

    /// Returns `None` until a registered thread has exited. The status has no code if the thread
    /// was terminated, or ran out of heap.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        *self.registration.exit_status.lock()
    }

    /// Passes on the thread's last output, and returns the end of its stderr. The thread has
    /// exited, or the parent has given up on stopping it. In that case it may still print, and
    /// must not wait for a reader.
    pub fn finish(self) -> String {
        self.registration.output.disable_backpressure();
        self.registration.output.finish()
    }
}

impl Drop for SupervisedThread {
    fn drop(&mut self) {
        // A thread that died before it registered would otherwise stay in the table for ever.
        ThreadRegistration::take(self.registration_id);
    }
}
