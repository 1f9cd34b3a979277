//! What a process does about itself: it notices its parent's death, ends, and checks its limits.

use std::fs::File;
use std::io;
use std::os::unix::net::UnixStream;

use rustix::io::Errno;
use rustix::process::Signal;

use super::shared_memory::duplicate_descriptor;

/// Opens a worker's end of the `lifeline` pipe. A read from it blocks until the parent dies.
///
/// # Safety
///
/// `lifeline` is the number of the descriptor through which this process has got that pipe, and the
/// descriptor stays open during this call.
pub unsafe fn open_lifeline(lifeline: &str) -> io::Result<File> {
    // SAFETY: The caller guarantees that the descriptor is open and is meant for this use.
    let pipe = unsafe { duplicate_descriptor(lifeline) }?;
    // A process that is stopped (by SIGSTOP, for example) cannot see the pipe close, so have the
    // kernel resume it when the parent dies.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::set_parent_process_death_signal(Some(Signal::CONT));
    // Clear O_NONBLOCK, so that the read blocks.
    let _ = rustix::fs::fcntl_setfl(&pipe, rustix::fs::OFlags::empty());
    Ok(pipe)
}

/// Describes what a child would inherit from this process and could not change: its groups, its
/// umask and, on Linux, its sandbox.
#[cfg(target_os = "linux")]
pub fn process_context() -> String {
    const INHERITED: [&str; 7] =
        ["Umask:", "Gid:", "Groups:", "CapEff:", "NoNewPrivs:", "Seccomp:", "Cpus_allowed_list:"];
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let lines = status.lines().filter(|line| INHERITED.iter().any(|name| line.starts_with(name)));
    let namespaces = ["mnt", "net", "pid", "user"]
        .map(|name| std::fs::read_link(format!("/proc/self/ns/{name}")).ok());
    format!("{:?} {namespaces:?}", Vec::from_iter(lines))
}

#[cfg(not(target_os = "linux"))]
pub fn process_context() -> String {
    use rustix::fs::Mode;
    use rustix::process::{getegid, getgroups, umask};
    // The umask can only be read by setting it. A file that another thread creates meanwhile is at
    // worst too private.
    let mask = umask(Mode::RWXG | Mode::RWXO);
    umask(mask);
    format!("{mask:?} {:?} {:?}", getegid(), getgroups())
}

/// Kills this process at once. A normal exit would run exit handlers while the JavaScript thread
/// may still be running.
pub fn kill_self() {
    let _ = rustix::process::kill_process(rustix::process::getpid(), Signal::KILL);
}

/// Ends this process with `code`, and runs no exit handler.
pub fn exit_at_once(code: i32) {
    // SAFETY: `_exit` has no requirements, and may be called from any thread.
    unsafe { libc::_exit(code) }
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
