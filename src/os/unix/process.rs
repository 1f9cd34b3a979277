//! Kills processes and observes their exits.

use std::io::Read;

use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};

use super::shared_memory::duplicate_descriptor;
use crate::os::ExitStatus;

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

/// Sends SIGKILL to a process. Errors are ignored, because the process may have exited already.
pub fn kill(pid: u32) {
    if let Some(pid) = to_pid(pid) {
        let _ = rustix::process::kill_process(pid, Signal::KILL);
    }
}

/// Returns how a child process ended, or `None` if it is still running. With `reap`, the system
/// then forgets the child, so Node never learns of the exit.
pub fn exit_status(pid: u32, reap: bool) -> Option<ExitStatus> {
    let mut options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG;
    options.set(WaitIdOptions::NOWAIT, !reap);
    match rustix::process::waitid(WaitId::Pid(to_pid(pid)?), options) {
        Ok(status) => status.map(|status| ExitStatus {
            code: status.exit_status().map(i64::from),
            signal: status.terminating_signal(),
        }),
        // Node has reaped the child, but has not emitted its `exit` event yet.
        Err(Errno::CHILD) => Some(ExitStatus::default()),
        Err(_) => None,
    }
}

fn to_pid(pid: u32) -> Option<Pid> {
    i32::try_from(pid).ok().and_then(Pid::from_raw)
}
