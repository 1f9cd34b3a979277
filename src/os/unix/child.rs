//! Kills a child process, and observes its exit.
//!
//! Node may reap the child at any turn of its event loop, and the system may then give the child's
//! id to another process. On Linux 5.4 and later, a pidfd names the child for good. Elsewhere there
//! is only the id, so call `kill` and `reap` only right after `exit_status`.

#[cfg(target_os = "linux")]
use std::os::fd::{AsFd, OwnedFd};

use rustix::io::Errno;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, WaitIdStatus};

use crate::os::ExitStatus;

pub struct Child {
    pid: Pid,
    #[cfg(target_os = "linux")]
    pidfd: Option<OwnedFd>,
}

impl Child {
    /// `pid` must be the id of a child that has not been reaped, or of another process that is known
    /// to be running. Such a process can be killed, but its exit status is always empty.
    pub fn open(pid: u32) -> Self {
        let pid = Pid::from_raw(pid as i32).expect("a child's id is positive");
        Child {
            pid,
            #[cfg(target_os = "linux")]
            pidfd: open_pidfd(pid),
        }
    }

    /// Returns how the child ended, or `None` if it is still running. If the child has been reaped,
    /// the status is empty.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        match self.wait(WaitIdOptions::NOWAIT) {
            Ok(status) => status.map(|status| ExitStatus {
                code: status.exit_status().map(i64::from),
                signal: status.terminating_signal(),
            }),
            Err(Errno::CHILD) => Some(ExitStatus::default()),
            Err(_) => None,
        }
    }

    /// Has the system forget a child that has exited, so Node will never learn of that exit.
    /// Returns false if Node has reaped the child first.
    pub fn reap(&self) -> bool {
        matches!(self.wait(WaitIdOptions::empty()), Ok(Some(_)))
    }

    /// Sends SIGKILL. Errors are ignored, because the child may have exited already.
    pub fn kill(&self) {
        self.signal(Signal::KILL);
    }

    /// Sends SIGTERM.
    pub fn terminate(&self) {
        self.signal(Signal::TERM);
    }

    fn signal(&self, signal: Signal) {
        #[cfg(target_os = "linux")]
        if let Some(pidfd) = &self.pidfd {
            let _ = rustix::process::pidfd_send_signal(pidfd, signal);
            return;
        }
        let _ = rustix::process::kill_process(self.pid, signal);
    }

    fn wait(&self, options: WaitIdOptions) -> Result<Option<WaitIdStatus>, Errno> {
        let id = WaitId::Pid(self.pid);
        #[cfg(target_os = "linux")]
        let id = self.pidfd.as_ref().map_or(id, |pidfd| WaitId::PidFd(pidfd.as_fd()));
        let status =
            rustix::process::waitid(id, options | WaitIdOptions::EXITED | WaitIdOptions::NOHANG)?;
        // macOS also reports a child that is only stopped.
        Ok(status.filter(|status| status.exited() || status.killed() || status.dumped()))
    }
}

/// Returns `None` if no descriptor is left, or the kernel cannot wait on a pidfd.
#[cfg(target_os = "linux")]
fn open_pidfd(pid: Pid) -> Option<OwnedFd> {
    let pidfd = rustix::process::pidfd_open(pid, rustix::process::PidfdFlags::empty()).ok()?;
    let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    let outcome = rustix::process::waitid(WaitId::PidFd(pidfd.as_fd()), options);
    matches!(outcome, Ok(_) | Err(Errno::CHILD)).then_some(pidfd)
}

/// These tests imitate macOS, which has no pidfd and whose `waitid` reports stopped children.
#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::process::Command;

    use super::*;

    /// Blocks until the child is in the state that `options` names.
    fn wait_until(child: &Child, options: WaitIdOptions) {
        rustix::process::waitid(WaitId::Pid(child.pid), options | WaitIdOptions::NOWAIT).unwrap();
    }

    #[test]
    fn a_stopped_child_has_not_exited_and_can_be_killed_by_its_id() {
        let pid = Command::new("sleep").arg("100").spawn().unwrap().id();
        let child = Child { pidfd: None, ..Child::open(pid) };
        rustix::process::kill_process(child.pid, Signal::STOP).unwrap();
        wait_until(&child, WaitIdOptions::STOPPED);
        let while_stopped = child.wait(WaitIdOptions::STOPPED | WaitIdOptions::NOWAIT);
        child.kill();
        wait_until(&child, WaitIdOptions::EXITED);
        assert!(matches!(while_stopped, Ok(None)));
        assert_eq!(
            (child.exit_status().unwrap().signal, child.reap()),
            (Some(libc::SIGKILL), true)
        );
    }
}
