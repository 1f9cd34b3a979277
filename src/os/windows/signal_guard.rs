//! Catches Ctrl-C during a blocking call (docs/blocking.md). Node's own handler would queue it as
//! SIGINT for the event loop, which does not run until that call returns.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use windows_sys::Win32::System::Console::{CTRL_C_EVENT, SetConsoleCtrlHandler};

const SIGINT: i32 = 2;

/// Set once Ctrl-C has been caught. A console handler takes no context, so it can only report
/// through a static.
static CAUGHT: AtomicBool = AtomicBool::new(false);

/// Returns 1 for Ctrl-C, which keeps Windows from calling the handlers that were added earlier.
extern "system" fn record_signal(event: u32) -> i32 {
    CAUGHT.fetch_or(event == CTRL_C_EVENT, Relaxed);
    i32::from(event == CTRL_C_EVENT)
}

/// Adds a console handler in front of Node's, and removes it when the guard is dropped.
pub struct SignalGuard(());

impl SignalGuard {
    /// Returns `None` for a signal other than SIGINT, or if the handler cannot be added.
    pub fn install(signal: i32) -> Option<Self> {
        // SAFETY: `record_signal` only updates an atomic, so it may run on any thread.
        (signal == SIGINT && unsafe { SetConsoleCtrlHandler(Some(record_signal), 1) } != 0)
            .then(|| SignalGuard(()))
    }

    pub fn was_caught(&self) -> bool {
        CAUGHT.load(Relaxed)
    }

    /// Removes the handler. Returns true if Ctrl-C was caught, and clears that record.
    pub fn uninstall(self) -> bool {
        drop(self);
        CAUGHT.swap(false, Relaxed)
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        // SAFETY: This call only removes the handler that `install` added.
        unsafe { SetConsoleCtrlHandler(Some(record_signal), 0) };
    }
}
