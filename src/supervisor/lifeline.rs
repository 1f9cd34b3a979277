//! Ends a worker process whose parent has died. This file runs in the worker.
//!
//! A lifeline is a pipe between the parent and one worker process, on which nothing is written. The
//! system closes a process's end when the process dies, so each side learns of the other's death.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use std::{io, thread};

use crate::os;

/// A worker whose event loop still turns notices the parent's death too. This delay lets such a
/// worker run its `exit` listeners before it is killed.
const KILL_DELAY: Duration = Duration::from_millis(300);

/// Whether the thread has been started. A process has only one parent, so a static will do.
static IS_WATCHING: AtomicBool = AtomicBool::new(false);

/// Starts a thread that blocks on the lifeline, and kills this process soon after the lifeline
/// closes. Does nothing if there is such a thread already.
///
/// # Safety
///
/// `lifeline` meets the requirements of [`os::wait_for_parent_death`].
#[allow(unsafe_code)]
pub unsafe fn die_with_parent(lifeline: String) -> io::Result<()> {
    if IS_WATCHING.load(Relaxed) {
        return Ok(());
    }
    let wait_and_kill = move || {
        // SAFETY: The caller guarantees what this function requires of `lifeline`.
        if unsafe { os::wait_for_parent_death(&lifeline) } {
            thread::sleep(KILL_DELAY);
            os::kill_self();
        }
    };
    thread::Builder::new().name("soft-assert".into()).spawn(wait_and_kill)?;
    IS_WATCHING.store(true, Relaxed);
    Ok(())
}
