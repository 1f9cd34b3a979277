//! In a worker: its parent's death.

use std::time::Duration;
use std::{io, thread};

use crate::os;

/// Time for a worker that is not stuck to notice for itself, and run its exit handlers.
const GRACE: Duration = Duration::from_millis(300);

/// Ends this process soon after its parent. The thread sleeps in the kernel until then.
///
/// # Safety
///
/// `lifeline` meets the requirements of [`os::wait_for_parent_death`].
#[allow(unsafe_code)]
pub unsafe fn die_with_parent(lifeline: String) -> io::Result<()> {
    let watch = move || {
        // SAFETY: The caller vouches for `lifeline`.
        if unsafe { os::wait_for_parent_death(&lifeline) } {
            thread::sleep(GRACE);
            os::kill_self();
        }
    };
    thread::Builder::new().name("soft-assert".into()).spawn(watch).map(drop)
}
