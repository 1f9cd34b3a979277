//! Kills processes and observes their exits, and reads the clock that all processes share.

use std::fs::File;
use std::io::{self, Read};
use std::os::windows::io::{AsRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Performance::{QueryPerformanceCounter, QueryPerformanceFrequency};
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION, PROCESS_SYNCHRONIZE,
    PROCESS_TERMINATE, TerminateProcess, WaitForSingleObject,
};

use super::handles::take_ownership;
use crate::os::ExitStatus;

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

/// Returns the time in microseconds, on a monotonic clock that all processes share.
pub fn now_us() -> u64 {
    let (mut ticks, mut ticks_per_second) = (0, 1);
    // SAFETY: Both pointers refer to local variables. Neither call can fail.
    unsafe {
        QueryPerformanceCounter(&mut ticks);
        QueryPerformanceFrequency(&mut ticks_per_second);
    }
    (ticks / ticks_per_second * 1_000_000 + ticks % ticks_per_second * 1_000_000 / ticks_per_second)
        as u64
}

/// Terminates a process with exit code 1, as Node's own `kill` does. Errors are ignored, because
/// the process may have exited already.
pub fn kill(pid: u32) {
    if let Ok(process) = open_process(pid, PROCESS_TERMINATE) {
        // SAFETY: `process` keeps the handle open.
        unsafe { TerminateProcess(process.as_raw_handle(), 1) };
    }
}

/// Returns how a child process ended, or `None` if it is still running. A process that cannot be
/// opened counts as ended, with an unknown cause. Windows has no reaping, so `_reap` has no effect.
pub fn exit_status(pid: u32, _reap: bool) -> Option<ExitStatus> {
    let rights = PROCESS_QUERY_LIMITED_INFORMATION | PROCESS_SYNCHRONIZE;
    let Ok(process) = open_process(pid, rights) else { return Some(ExitStatus::default()) };
    let (handle, mut code) = (process.as_raw_handle(), 0);
    // SAFETY: `process` keeps the handle open, and `code` is a local variable.
    let ended = unsafe {
        WaitForSingleObject(handle, 0) == WAIT_OBJECT_0
            && GetExitCodeProcess(handle, &mut code) != 0
    };
    ended.then_some(ExitStatus { code: Some(code.into()), signal: None })
}

/// Opens a process by its id. Node holds a handle to each child until it has emitted the child's
/// `exit` event, and until then Windows cannot give `pid` to another process.
fn open_process(pid: u32, rights: u32) -> io::Result<OwnedHandle> {
    // SAFETY: `OpenProcess` returns null or a new handle.
    unsafe { take_ownership(OpenProcess(rights, 0, pid)) }
}
