//! The watch over one worker thread. It is in this process, so it needs no pipes: it prints straight
//! into the streams, and says itself when it is gone.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::{OutputWriter, SharedState};
use crate::os::ExitStatus;

/// The seats that have not been taken, by ticket. A new thread can be handed nothing but data.
static UNREGISTERED: Mutex<BTreeMap<u32, Arc<ThreadRegistration>>> = Mutex::new(BTreeMap::new());
static NEXT_REGISTRATION_ID: AtomicU32 = AtomicU32::new(0);

pub struct ThreadRegistration {
    pub output: OutputWriter,
    code: Mutex<Option<i32>>,
    exit_status: Mutex<Option<ExitStatus>>,
}

impl ThreadRegistration {
    /// Nothing if the parent has given the thread up.
    pub fn take(registration_id: u32) -> Option<Arc<ThreadRegistration>> {
        UNREGISTERED.lock().remove(&registration_id)
    }

    /// Waits for a reader that is far behind. True if the reader must be woken.
    pub fn print(&self, stream: usize, bytes: &[u8]) -> bool {
        while !self.output.has_room(stream) {
            std::thread::sleep(OutputWriter::PAUSE);
        }
        self.output.write(stream, bytes)
    }

    /// The thread is exiting by itself.
    pub fn set_code(&self, code: i32) {
        *self.code.lock() = Some(code);
    }

    /// The thread runs no more JavaScript.
    pub fn leave(&self) {
        *self.exit_status.lock() =
            Some(ExitStatus { code: self.code.lock().map(i64::from), signal: None });
        self.output.state.wake_blocked();
    }
}

pub struct SupervisedThread {
    pub registration_id: u32,
    pub registration: Arc<ThreadRegistration>,
}

impl SupervisedThread {
    pub fn new(state: Arc<SharedState>) -> Self {
        let registration_id = NEXT_REGISTRATION_ID.fetch_add(1, Relaxed);
        let (code, exit_status) = Default::default();
        let registration =
            Arc::new(ThreadRegistration { output: OutputWriter::new(state), code, exit_status });
        UNREGISTERED.lock().insert(registration_id, registration.clone());
        SupervisedThread { registration_id, registration }
    }

    pub fn is_registered(&self) -> bool {
        !UNREGISTERED.lock().contains_key(&self.registration_id)
    }

    /// There once a seated thread is gone. It has no code if it was stopped, or ran out of heap.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        *self.registration.exit_status.lock()
    }

    /// The worker is gone. Returns the end of its stderr.
    pub fn finish(self) -> String {
        self.registration.output.disable_backpressure();
        self.registration.output.finish()
    }
}

impl Drop for SupervisedThread {
    fn drop(&mut self) {
        ThreadRegistration::take(self.registration_id);
    }
}
