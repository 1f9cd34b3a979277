//! In a worker: its parent's death.

use std::time::Duration;
use std::{io, thread};

use crate::os;

/// Time for a worker that is not stuck to notice for itself, and run its exit handlers.
const GRACE: Duration = Duration::from_millis(300);

/// Ends this process soon after its parent. The thread sleeps in the kernel until then.
pub fn die_with_parent(lifeline: String) -> io::Result<()> {
    let watch = move || {
        if os::wait_for_parent_death(&lifeline) {
            thread::sleep(GRACE);
            os::kill_self();
        }
    };
    thread::Builder::new().name("soft-assert".into()).spawn(watch).map(drop)
}
