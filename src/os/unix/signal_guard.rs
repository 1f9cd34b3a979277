//! Catches a signal in Node's place, which would keep it for an event loop that is not turning.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

/// A bit for each signal. A handler has no other way to tell of one.
static CAUGHT: AtomicU32 = AtomicU32::new(0);

extern "C" fn record_signal(signal: libc::c_int) {
    CAUGHT.fetch_or(1 << signal, Relaxed);
}

/// Gives the signal back to its former handler when it is dropped.
pub struct SignalGuard {
    signal: i32,
    previous: libc::sigaction,
}

impl SignalGuard {
    /// Nothing for a signal other than SIGINT and SIGTERM.
    pub fn install(signal: i32) -> Option<Self> {
        [libc::SIGINT, libc::SIGTERM].contains(&signal).then(|| {
            // SAFETY: all zeros are a valid action, with no flags and an empty mask.
            let mut action: libc::sigaction = unsafe { mem::zeroed() };
            (action.sa_sigaction, action.sa_flags) = (handler_address(), libc::SA_RESTART);
            SignalGuard { signal, previous: swap_action(signal, Some(&action)) }
        })
    }

    pub fn was_caught(&self) -> bool {
        CAUGHT.load(Relaxed) & (1 << self.signal) != 0
    }

    /// True if the signal came.
    pub fn uninstall(self) -> bool {
        let bit = 1 << self.signal;
        drop(self);
        CAUGHT.fetch_and(!bit, Relaxed) & bit != 0
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        // Otherwise Node has chosen another since.
        if swap_action(self.signal, None).sa_sigaction == handler_address() {
            swap_action(self.signal, Some(&self.previous));
        }
    }
}

fn handler_address() -> libc::sighandler_t {
    record_signal as extern "C" fn(libc::c_int) as libc::sighandler_t
}

/// Returns the action that the signal had.
fn swap_action(signal: i32, action: Option<&libc::sigaction>) -> libc::sigaction {
    // SAFETY: all zeros are a valid action. The new one is the system's own, or has `catch`, which
    // touches only an atomic.
    unsafe {
        let mut previous = mem::zeroed();
        libc::sigaction(signal, action.map_or(ptr::null(), ptr::from_ref), &mut previous);
        previous
    }
}
