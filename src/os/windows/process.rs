//! What a process does about itself: it notices its parent's death, ends, and checks its limits.

use std::fs::File;
use std::io::{self, Read};

use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

/// Blocks until the parent's end of the `lifeline` pipe closes, as it does when the parent dies,
/// and then returns true. A pipe that no longer exists counts as closed. Returns false at once if
/// the pipe cannot be opened for another reason.
///
/// # Safety
///
/// `lifeline` is the address that the parent gave this process. This function is `unsafe` only to
/// match the Unix one, whose address is a raw descriptor.
pub unsafe fn wait_for_parent_death(lifeline: &str) -> bool {
    match File::open(lifeline) {
        Ok(mut pipe) => {
            let _ = pipe.read(&mut [0]);
            true
        }
        Err(error) => error.kind() == io::ErrorKind::NotFound,
    }
}

/// Kills this process at once. A normal exit would run exit handlers while the JavaScript thread
/// may still be running.
pub fn kill_self() {
    // SAFETY: The handle of the current process is always valid.
    unsafe { TerminateProcess(GetCurrentProcess(), 1) };
}

/// Always succeeds, because Windows has no limit on handles that a farm could reach.
pub fn check_spare_descriptors(_count: usize) -> io::Result<()> {
    Ok(())
}
