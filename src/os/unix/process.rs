//! What a process does about itself: it notices its parent's death, ends, and checks its limits.

use std::io::{self, Read};
use std::os::unix::net::UnixStream;

use rustix::io::Errno;
use rustix::process::Signal;

use super::shared_memory::duplicate_descriptor;

/// Blocks until the parent's end of the `lifeline` pipe closes, as it does when the parent dies,
/// and then returns true. Returns false at once if the pipe cannot be opened.
///
/// # Safety
///
/// `lifeline` is the number of the descriptor through which this process inherited that pipe, and
/// nothing closes that descriptor.
pub unsafe fn wait_for_parent_death(lifeline: &str) -> bool {
    // SAFETY: The caller guarantees that the descriptor is open and is meant for this use.
    let Ok(mut pipe) = (unsafe { duplicate_descriptor(lifeline) }) else { return false };
    // A process that is stopped (by SIGSTOP, for example) cannot see the pipe close, so have the
    // kernel resume it when the parent dies.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(Signal::CONT));
    // Clear O_NONBLOCK, so that the read blocks.
    let _ = rustix::fs::fcntl_setfl(&pipe, rustix::fs::OFlags::empty());
    let _ = pipe.read_to_end(&mut Vec::new());
    true
}

/// Kills this process at once. A normal exit would run exit handlers while the JavaScript thread
/// may still be running.
pub fn kill_self() {
    let _ = rustix::process::kill_process(rustix::process::getpid(), Signal::KILL);
}

/// Returns an error unless this process can open at least `count` more file descriptors.
pub fn check_spare_descriptors(count: usize) -> io::Result<()> {
    let pairs = (0..count.div_ceil(2)).map(|_| UnixStream::pair());
    match pairs.collect::<io::Result<Vec<_>>>() {
        Err(error) if matches!(Errno::from_io_error(&error), Some(Errno::MFILE | Errno::NFILE)) => {
            Err(error)
        }
        // Any other error, such as a sandbox's refusal, says nothing about descriptors.
        _ => Ok(()),
    }
}
