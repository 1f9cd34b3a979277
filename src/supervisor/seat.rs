//! The watch over one worker thread. It is in this process, so it needs no pipes: it prints straight
//! into the streams, and says itself when it is gone.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;

use super::{Post, Printer};
use crate::os::Ending;

/// The seats that have not been taken, by ticket. A new thread can be handed nothing but data.
static WAITING: Mutex<BTreeMap<u32, Arc<Seat>>> = Mutex::new(BTreeMap::new());
static TICKETS: AtomicU32 = AtomicU32::new(0);

pub struct Seat {
    pub printer: Printer,
    code: Mutex<Option<i32>>,
    ending: Mutex<Option<Ending>>,
}

impl Seat {
    /// Nothing if the parent has given the thread up.
    pub fn take(ticket: u32) -> Option<Arc<Seat>> {
        WAITING.lock().remove(&ticket)
    }

    /// Waits for a reader that is far behind. True if the reader must be woken.
    pub fn print(&self, stream: usize, bytes: &[u8]) -> bool {
        while !self.printer.has_room(stream) {
            std::thread::sleep(Printer::PAUSE);
        }
        self.printer.write(stream, bytes)
    }

    /// The thread is exiting by itself.
    pub fn set_code(&self, code: i32) {
        *self.code.lock() = Some(code);
    }

    /// The thread runs no more JavaScript.
    pub fn leave(&self) {
        *self.ending.lock() = Some(Ending { code: self.code.lock().map(i64::from), signal: None });
        self.printer.post.ring_alarm();
    }
}

pub struct ThreadWatch {
    pub ticket: u32,
    pub seat: Arc<Seat>,
}

impl ThreadWatch {
    pub fn new(post: Arc<Post>) -> Self {
        let ticket = TICKETS.fetch_add(1, Relaxed);
        let (code, ending) = Default::default();
        let seat = Arc::new(Seat { printer: Printer::new(post), code, ending });
        WAITING.lock().insert(ticket, seat.clone());
        ThreadWatch { ticket, seat }
    }

    pub fn is_seated(&self) -> bool {
        !WAITING.lock().contains_key(&self.ticket)
    }

    /// There once a seated thread is gone. It has no code if it was stopped, or ran out of heap.
    pub fn ending(&self) -> Option<Ending> {
        *self.seat.ending.lock()
    }

    /// The worker is gone. Returns the end of its stderr.
    pub fn finish(self) -> String {
        self.seat.printer.hurry();
        self.seat.printer.finish()
    }
}

impl Drop for ThreadWatch {
    fn drop(&mut self) {
        Seat::take(self.ticket);
    }
}
