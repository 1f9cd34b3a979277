//! Where the supervisor and worker threads leave things for JavaScript.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU32};
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::os::{self, BlockingWakeup};
use crate::output::{Stream, Tail, WriterId};

const STDERR: usize = 1;

/// It outlives the farm, whose output may be read after its end.
pub struct SharedState {
    /// stdout and stderr.
    pub streams: [Mutex<Stream>; 2],
    /// There until the farm has ended.
    alarm: Mutex<Option<Arc<BlockingWakeup>>>,
    /// A worker may have died or be late.
    news: AtomicBool,
    bell: Notify,
    next_writer_id: AtomicU32,
}

impl SharedState {
    pub(super) fn new(alarm: Arc<BlockingWakeup>) -> Self {
        SharedState {
            streams: Default::default(),
            alarm: Mutex::new(Some(alarm)),
            news: AtomicBool::new(false),
            bell: Notify::new(),
            next_writer_id: AtomicU32::new(0),
        }
    }

    /// For JavaScript that is blocked, and so reads no output. True if it must look at its workers.
    pub fn attend(&self) -> bool {
        self.streams.iter().for_each(|stream| stream.lock().stall());
        self.news.swap(false, SeqCst)
    }

    pub(super) fn wake_blocked(&self) {
        // Once, or rings would pile up for a parent that never blocks.
        if !self.news.swap(true, SeqCst)
            && let Some(alarm) = &*self.alarm.lock()
        {
            alarm.wake();
        }
    }

    pub(super) fn wake_event_loop(&self) {
        self.bell.notify_one();
    }

    pub(super) async fn event_loop_wakeup_requested(&self) {
        self.bell.notified().await;
    }

    pub(super) fn close(&self) {
        *self.alarm.lock() = None;
        self.streams.iter().for_each(|stream| stream.lock().close());
    }
}

/// One worker's way into the streams.
pub struct OutputWriter {
    pub(super) state: Arc<SharedState>,
    id: WriterId,
    stderr: Mutex<Tail>,
    ignores_backpressure: AtomicBool,
}

impl OutputWriter {
    /// How long a writer waits before it asks for room again. A reader that is 4 MiB behind has
    /// enough to do meanwhile.
    pub(super) const PAUSE: Duration = Duration::from_millis(5);

    pub(super) fn new(state: Arc<SharedState>) -> Self {
        let id = state.next_writer_id.fetch_add(1, Relaxed);
        OutputWriter {
            state,
            id,
            stderr: Mutex::default(),
            ignores_backpressure: AtomicBool::new(false),
        }
    }

    /// True if the reader must be woken.
    pub fn write(&self, stream: usize, bytes: &[u8]) -> bool {
        if stream == STDERR {
            self.stderr.lock().add(bytes);
        }
        self.state.streams[stream].lock().write(self.id, bytes, os::now())
    }

    pub(super) fn has_room(&self, stream: usize) -> bool {
        self.ignores_backpressure.load(Relaxed)
            || self.state.streams[stream].lock().has_room(os::now())
    }

    /// A worker that is on its way out has only so long, and its last words explain its death. So
    /// it waits for no reader.
    pub fn disable_backpressure(&self) {
        self.ignores_backpressure.store(true, Relaxed);
    }

    /// The worker is gone. Returns the end of its stderr.
    pub(super) fn finish(&self) -> String {
        self.state.streams.iter().for_each(|stream| stream.lock().finish(self.id));
        self.stderr.lock().text()
    }
}
