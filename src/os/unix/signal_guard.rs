//! Catches SIGINT or SIGTERM during a blocking call (docs/blocking.md). Node's own handler would
//! queue the signal for the event loop, which does not run until that call returns.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

/// Bit `n` is set once signal `n` has been caught. A signal handler takes no context, so it can
/// only report through a static.
static CAUGHT: AtomicU32 = AtomicU32::new(0);

extern "C" fn record_signal(signal: libc::c_int) {
    CAUGHT.fetch_or(1 << signal, Relaxed);
}

/// Replaces a signal's handler, and restores the previous handler when it is dropped.
pub struct SignalGuard {
    signal: i32,
    previous: libc::sigaction,
}

impl SignalGuard {
    /// Returns `None` for a signal other than SIGINT and SIGTERM.
    pub fn install(signal: i32) -> Option<Self> {
        [libc::SIGINT, libc::SIGTERM].contains(&signal).then(|| {
            // SAFETY: All zeros are a valid `sigaction`, with no flags and an empty mask.
            let mut action: libc::sigaction = unsafe { mem::zeroed() };
            (action.sa_sigaction, action.sa_flags) = (handler_address(), libc::SA_RESTART);
            // SAFETY: `record_signal` only updates an atomic. Without SA_SIGINFO, a handler takes
            // the one argument that `record_signal` has.
            let previous = unsafe { swap_action(signal, Some(&action)) };
            SignalGuard { signal, previous }
        })
    }

    pub fn was_caught(&self) -> bool {
        CAUGHT.load(Relaxed) & (1 << self.signal) != 0
    }

    /// Restores the previous handler. Returns true if the signal was caught, and clears that
    /// record.
    pub fn uninstall(self) -> bool {
        let bit = 1 << self.signal;
        drop(self);
        CAUGHT.fetch_and(!bit, Relaxed) & bit != 0
    }
}

impl Drop for SignalGuard {
    fn drop(&mut self) {
        // SAFETY: With `None`, the call only reads the current action.
        let current = unsafe { swap_action(self.signal, None) };
        // If Node has installed another handler in the meantime, that handler must stay.
        if current.sa_sigaction == handler_address() {
            // SAFETY: `previous` is what the system reported as this signal's action.
            unsafe { swap_action(self.signal, Some(&self.previous)) };
        }
    }
}

fn handler_address() -> libc::sighandler_t {
    record_signal as extern "C" fn(libc::c_int) as libc::sighandler_t
}

/// Installs `action` for `signal`, if one is given, and returns the previous action.
///
/// # Safety
///
/// The handler in `action` is async-signal-safe, and has the signature that its flags imply.
unsafe fn swap_action(signal: i32, action: Option<&libc::sigaction>) -> libc::sigaction {
    // SAFETY: All zeros are a valid `sigaction`, and both pointers are valid or null. The caller
    // guarantees that the handler is async-signal-safe and has the right signature.
    unsafe {
        let mut previous = mem::zeroed();
        libc::sigaction(signal, action.map_or(ptr::null(), ptr::from_ref), &mut previous);
        previous
    }
}
