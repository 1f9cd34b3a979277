//! Ends a worker process whose parent has died, or in which Node has deadlocked while exiting. This
//! file runs in the worker.
//!
//! A lifeline is a pipe between the parent and one worker process. The system closes a process's
//! end when the process dies, so each side learns of the other's death. The parent writes nothing
//! on it, and a worker only the signal that ends it: see `os::detached`.

use std::fs::File;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use parking_lot::Mutex;

use crate::os;

/// A worker whose event loop still turns notices the parent's death too. This delay lets such a
/// worker run its `exit` listeners before it is killed.
const KILL_DELAY: Duration = Duration::from_millis(300);

/// The lifeline of the present parent. A process has one parent at a time, so a static will do.
static WATCHED: Mutex<Option<Arc<File>>> = Mutex::new(None);

/// Starts a thread that blocks on the lifeline, and kills this process soon after the lifeline
/// closes. Does nothing if a lifeline is being watched already.
///
/// # Safety
///
/// `address` meets the requirements of [`os::open_lifeline`].
#[allow(unsafe_code)]
pub unsafe fn die_with_parent(address: &str) -> io::Result<()> {
    let mut watched = WATCHED.lock();
    if watched.is_some() {
        return Ok(());
    }
    // SAFETY: The caller guarantees what this function requires of `address`.
    let lifeline = match unsafe { os::open_lifeline(address) } {
        Ok(lifeline) => Arc::new(lifeline),
        Err(error) if error.kind() == io::ErrorKind::NotFound => return kill_after(KILL_DELAY),
        // The worker's event loop still notices the parent's death.
        Err(_) => return Ok(()),
    };
    let own = lifeline.clone();
    spawn(move || {
        let _ = io::copy(&mut &*own, &mut io::sink());
        if WATCHED.lock().as_ref().is_some_and(|watched| Arc::ptr_eq(watched, &own)) {
            os::detached::interrupt_children();
            thread::sleep(KILL_DELAY);
            os::kill_self();
        }
    })?;
    *watched = Some(lifeline);
    Ok(())
}

/// Has this worker tell its parent which signal ends it, for a parent that did not start it.
pub fn report_signals() {
    os::detached::report_signals_to(WATCHED.lock().as_deref());
}

/// Lets this worker live on when its lifeline closes. `die_with_parent` can then be called again.
pub fn outlive_parent() {
    *WATCHED.lock() = None;
    os::detached::report_signals_to(None);
}

/// Kills this process after `delay`, unless it has exited by then.
pub fn kill_after(delay: Duration) -> io::Result<()> {
    spawn(move || {
        thread::sleep(delay);
        os::kill_self();
    })
}

/// Ends this process with `code` after `delay`, unless it has exited by then.
pub fn exit_after(delay: Duration, code: i32) -> io::Result<()> {
    spawn(move || {
        thread::sleep(delay);
        os::exit_at_once(code);
    })
}

fn spawn(run: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new().name("soft-assert".into()).spawn(run).map(drop)
}
