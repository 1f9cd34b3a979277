//! Kills a child process, and observes its exit. While a handle to the child is open, Windows keeps
//! its exit code, and gives its id to no other process.

use std::os::windows::io::{AsRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION, PROCESS_SYNCHRONIZE,
    PROCESS_TERMINATE, TerminateProcess, WaitForSingleObject,
};

use super::handles::take_ownership;
use crate::os::ExitStatus;

/// The handle is `None` if the system has refused it.
pub struct Child(Option<OwnedHandle>);

impl Child {
    /// `pid` must be the id of a child whose exit Node has not reported, or of another process that
    /// is known to be running.
    pub fn open(pid: u32) -> Self {
        let rights = PROCESS_QUERY_LIMITED_INFORMATION | PROCESS_SYNCHRONIZE | PROCESS_TERMINATE;
        // SAFETY: `OpenProcess` returns null or a new handle.
        Child(unsafe { take_ownership(OpenProcess(rights, 0, pid)) }.ok())
    }

    /// Returns how the child ended, or `None` if it is still running or has no handle.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        let (handle, mut code) = (self.0.as_ref()?.as_raw_handle(), 0);
        // SAFETY: `self` keeps the handle open, and `code` is a local variable.
        let ended = unsafe {
            WaitForSingleObject(handle, 0) == WAIT_OBJECT_0
                && GetExitCodeProcess(handle, &mut code) != 0
        };
        ended.then_some(ExitStatus { code: Some(code.into()), signal: None })
    }

    /// Does nothing and returns false, because Windows has no zombie processes.
    pub fn reap(&self) -> bool {
        false
    }

    /// Terminates the child with exit code 1, as Node's own `kill` does. Errors are ignored,
    /// because the child may have exited already.
    pub fn kill(&self) {
        if let Some(handle) = &self.0 {
            // SAFETY: `self` keeps the handle open.
            unsafe { TerminateProcess(handle.as_raw_handle(), 1) };
        }
    }

    /// Kills the child, because Windows has no SIGTERM.
    pub fn terminate(&self) {
        self.kill();
    }
}
