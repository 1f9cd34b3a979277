//! The state that JavaScript's thread shares with the supervisor's thread and with worker threads.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use tokio::sync::Notify;

use super::events::{Event, EventChannel};
use crate::os::BlockingWakeup;
use crate::output::{Stream, WriterId};

/// This state outlives the `Supervisor`, because a farm's output may be read after its end.
pub struct SharedState {
    /// The output of all workers: stdout at index 0, stderr at index 1.
    pub streams: [Mutex<Stream>; 2],
    pub(super) events: EventChannel,
    /// Wakes a parent that is blocked in a call. It is `None` once the farm has ended, so that the
    /// wake-up's descriptors are closed then.
    blocking_wakeup: Mutex<Option<Arc<BlockingWakeup>>>,
    event_loop_wakeup: Notify,
    next_writer_id: AtomicU32,
}

impl SharedState {
    pub(super) fn new(workers: usize, blocking_wakeup: Arc<BlockingWakeup>) -> Self {
        SharedState {
            streams: Default::default(),
            events: EventChannel::new(workers),
            blocking_wakeup: Mutex::new(Some(blocking_wakeup)),
            event_loop_wakeup: Notify::new(),
            next_writer_id: AtomicU32::new(0),
        }
    }

    /// Lets workers print to each stream without waiting, until that stream is next read. A parent
    /// that is blocked in a call reads no output, so the call's worker must not wait for a read.
    pub fn suspend_backpressure(&self) {
        self.streams.iter().for_each(|stream| stream.lock().mark_reader_stalled());
    }

    /// Sends an event, and wakes the parent if it is blocked in a call.
    pub(super) fn send_event(&self, event: Event) {
        self.events.send(event);
        if let Some(wakeup) = &*self.blocking_wakeup.lock() {
            wakeup.wake();
        }
    }

    /// Makes the supervisor's thread write a byte to the pipe from `Supervisor::open_wakeup_pipe`,
    /// if that is open.
    pub(super) fn wake_event_loop(&self) {
        self.event_loop_wakeup.notify_one();
    }

    pub(super) async fn event_loop_wakeup_requested(&self) {
        self.event_loop_wakeup.notified().await;
    }

    pub(super) fn new_writer_id(&self) -> WriterId {
        self.next_writer_id.fetch_add(1, Relaxed)
    }

    pub(super) fn close(&self) {
        *self.blocking_wakeup.lock() = None;
        self.streams.iter().for_each(|stream| stream.lock().close());
    }
}
