//! Processes, and the clock that they share.

use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle};

use windows_sys::Win32::Foundation::WAIT_OBJECT_0;
use windows_sys::Win32::System::Threading::{
    GetExitCodeProcess, OpenProcess, PROCESS_QUERY_LIMITED_INFORMATION, PROCESS_SYNCHRONIZE,
    WaitForSingleObject,
};

use crate::channel::os::Ending;

/// Node puts its children in a job object, which Windows kills with the parent.
pub fn wait_for_parent_death(_lifeline: i32) -> bool {
    false
}

/// Microseconds, on a clock that all processes share.
pub fn now() -> u64 {
    std::time::UNIX_EPOCH.elapsed().map_or(1, |time| time.as_micros() as u64)
}

/// Left to the parent's event loop.
pub fn kill(_pid: u32) {}

pub fn kill_self() {
    std::process::abort();
}

/// How a child has ended, if it has. There is nothing to reap here.
pub fn ending(pid: u32, _reap: bool) -> Option<Ending> {
    let rights = PROCESS_QUERY_LIMITED_INFORMATION | PROCESS_SYNCHRONIZE;
    // SAFETY: it returns null, or a handle that nobody else owns.
    let opened = unsafe { HandleOrNull::from_raw_handle(OpenProcess(rights, 0, pid)) };
    let Ok(process) = OwnedHandle::try_from(opened) else { return Some(Ending::default()) };
    let (handle, mut code) = (process.as_raw_handle(), 0);
    // SAFETY: the handle is open, and `code` is there to be written.
    let ended = unsafe {
        WaitForSingleObject(handle, 0) == WAIT_OBJECT_0
            && GetExitCodeProcess(handle, &mut code) != 0
    };
    ended.then_some(Ending { code: Some(code as i32), signal: None })
}
