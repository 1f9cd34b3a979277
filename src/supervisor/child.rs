//! A worker process, as both the supervisor's thread and JavaScript's see it.

use parking_lot::Mutex;

use crate::os::{self, ExitStatus};

/// Remembers the first exit status that either thread reads, because the system forgets the status
/// as soon as Node reaps the process. That can be long before Node emits the `exit` event.
pub struct Child {
    process: os::Child,
    /// Whether this is a kept worker that the farm has taken, and so not a child of this process.
    pub(super) is_taken: bool,
    status: Mutex<Option<ExitStatus>>,
}

impl Child {
    pub(super) fn open(pid: u32, is_taken: bool) -> Self {
        Child { process: os::Child::open(pid), is_taken, status: Mutex::default() }
    }

    /// Unix tells only a process's own parent how it ended. For a taken worker, the status there is
    /// the signal that it has reported last, or else SIGKILL. It counts only if the worker has
    /// announced no exit code.
    pub(super) fn handle_closed_lifeline(&self, last_report: u8) {
        if self.is_taken
            && let Some(signal) = os::detached::signal_of_report(last_report)
        {
            self.status.lock().get_or_insert(ExitStatus { code: None, signal: Some(signal) });
        }
    }

    /// Returns how the process ended, or `None` if it is still running. The status is empty if Node
    /// reaped the process before anybody asked.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        let mut status = self.status.lock();
        let is_known = |status: &ExitStatus| !self.is_taken || *status != ExitStatus::default();
        *status = status.or_else(|| self.process.exit_status().filter(is_known));
        *status
    }

    /// Reaps the process if it has exited. Returns false if it has not, or Node has reaped it.
    pub fn reap(&self) -> bool {
        self.exit_status().is_some_and(|status| status != ExitStatus::default())
            && self.process.reap()
    }

    /// Kills the process unless it has exited, after which its id may be another's.
    pub fn kill(&self) {
        if self.exit_status().is_none() {
            self.process.kill();
        }
    }

    /// Asks the process to end, unless it has exited.
    pub fn terminate(&self) {
        if self.exit_status().is_none() {
            self.process.terminate();
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::Command;
    use std::time::Duration;

    use super::*;

    fn wait_for_exit(child: &Child) -> ExitStatus {
        let mut statuses = (0..6000).map(|_| {
            std::thread::sleep(Duration::from_millis(10));
            child.exit_status()
        });
        statuses.find_map(|status| status).expect("the process has not exited")
    }

    #[test]
    fn a_status_that_has_been_read_outlasts_the_reaping() {
        let mut process = Command::new("sh").args(["-c", "exit 3"]).spawn().unwrap();
        let child = Child::open(process.id(), false);
        assert_eq!(wait_for_exit(&child).code, Some(3));
        assert_eq!(process.wait().unwrap().code(), Some(3));
        assert_eq!((wait_for_exit(&child).code, child.reap()), (Some(3), false));
    }

    #[test]
    fn a_process_that_was_reaped_first_has_an_empty_status() {
        let mut process = Command::new("sh").args(["-c", "exit 3"]).spawn().unwrap();
        let child = Child::open(process.id(), false);
        process.wait().unwrap();
        assert_eq!((child.exit_status(), child.reap()), (Some(ExitStatus::default()), false));
    }

    #[test]
    fn a_running_process_is_killed_and_reaped() {
        let pid = Command::new("sleep").arg("100").spawn().unwrap().id();
        let child = Child::open(pid, false);
        assert_eq!((child.exit_status(), child.reap()), (None, false));
        child.kill();
        assert_eq!((wait_for_exit(&child).signal, child.reap()), (Some(libc::SIGKILL), true));
    }
}
