//! What a process does about itself: it notices its parent's death, ends, and checks its limits.

use std::fs::File;
use std::io;

use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};

/// Opens a worker's end of the `lifeline` pipe. A read from it blocks until the parent dies. If the
/// parent has died already, the error is `NotFound`.
///
/// # Safety
///
/// `lifeline` is the address that the parent gave this process. This function is `unsafe` only to
/// match the Unix one, whose address is a raw descriptor.
pub unsafe fn open_lifeline(lifeline: &str) -> io::Result<File> {
    File::open(lifeline)
}

/// Returns nothing, because Windows has no umask, and the system itself keeps a process from
/// reaching a worker that has more rights.
pub fn process_context() -> String {
    String::new()
}

/// Kills this process at once. A normal exit would run exit handlers while the JavaScript thread
/// may still be running.
pub fn kill_self() {
    exit_at_once(1);
}

/// Ends this process with `code`, and runs no exit handler.
pub fn exit_at_once(code: i32) {
    // SAFETY: The handle of the current process is always valid.
    unsafe { TerminateProcess(GetCurrentProcess(), code as u32) };
}

/// Always succeeds, because Windows has no limit on handles that a farm could reach.
pub fn check_spare_descriptors(_count: usize) -> io::Result<()> {
    Ok(())
}
