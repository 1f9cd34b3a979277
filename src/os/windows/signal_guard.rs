//! Catches Ctrl-C in Node's place, which would keep it for an event loop that is not turning.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};

const SIGINT: i32 = 2;

/// A handler has no other way to tell of it.
static CAUGHT: AtomicBool = AtomicBool::new(false);

extern "system" fn record_signal(event: u32) -> i32 {
    CAUGHT.fetch_or(event == CTRL_C_EVENT, Relaxed);
    i32::from(event == CTRL_C_EVENT)
}

/// Gives Ctrl-C back to its former handler when it is dropped.
pub struct SignalGuard(());

impl SignalGuard {
    /// Nothing for a signal other than SIGINT.
    pub fn install(signal: i32) -> Option<Self> {
        // SAFETY: `catch` touches only an atomic.
        (signal == SIGINT && unsafe { SetConsoleCtrlHandler(Some(record_signal), 1) } != 0)
            .then(|| SignalGuard(()))
    }

    pub fn was_caught(&self) -> bool {
        CAUGHT.load(Relaxed)
    }

    /// True if the signal came.
    pub fn uninstall(self) -> bool {
        drop(self);
        CAUGHT.swap(false, Relaxed)
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        // SAFETY: it only takes out the handler that `set` put in.
        unsafe { SetConsoleCtrlHandler(Some(record_signal), 0) };
    }
}
