//! Copies a kept worker's output from the pipe that its first parent made into a pipe of this
//! process. tokio cannot read the first pipe itself, because Windows ties a pipe to the first
//! completion port that it is added to.

use std::fs::File;
use std::io::{self, Write};
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::ptr::{null, null_mut};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use windows_sys::Win32::Foundation::{ERROR_IO_PENDING, GetLastError, WAIT_OBJECT_0};
use windows_sys::Win32::Storage::FileSystem::ReadFile;
use windows_sys::Win32::System::IO::{CancelIoEx, GetOverlappedResult, OVERLAPPED};
use windows_sys::Win32::System::Threading::{
    CreateEventW, INFINITE, SetEvent, WaitForMultipleObjects,
};

use super::handles::take_ownership;

const READ_BYTES: usize = 64 << 10;

/// Nothing more is read from the worker's pipe once this has been dropped.
pub struct Relay {
    stop: Arc<OwnedHandle>,
    thread: Option<JoinHandle<()>>,
}

impl Relay {
    pub fn start(from: OwnedHandle, mut to: File) -> io::Result<Self> {
        let (stop, done) = (Arc::new(new_event()?), new_event()?);
        let stopped = stop.clone();
        let copy = move || {
            let mut buffer = vec![0; READ_BYTES];
            while let Some(count) = read(&from, &mut buffer, &done, &stopped)
                && to.write_all(&buffer[..count]).is_ok()
            {}
        };
        let thread = thread::Builder::new().name("soft-assert".into()).spawn(copy)?;
        Ok(Relay { stop, thread: Some(thread) })
    }
}

impl Drop for Relay {
    fn drop(&mut self) {
        // SAFETY: `self` keeps the handle open.
        unsafe { SetEvent(self.stop.as_raw_handle()) };
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// Returns an event that starts unset, and stays set once it has been set.
fn new_event() -> io::Result<OwnedHandle> {
    // SAFETY: `CreateEventW` returns null or a new handle.
    unsafe { take_ownership(CreateEventW(null(), 1, 0, null())) }
}

/// Returns `None` at the end of the pipe, or once the event `stop` is set.
fn read(
    pipe: &OwnedHandle,
    into: &mut [u8],
    done: &OwnedHandle,
    stop: &OwnedHandle,
) -> Option<usize> {
    let (pipe, events) = (pipe.as_raw_handle(), [stop.as_raw_handle(), done.as_raw_handle()]);
    // The lowest bit of the event's handle keeps the result away from the completion port.
    let mut operation =
        OVERLAPPED { hEvent: events[1].map_addr(|handle| handle | 1), ..Default::default() };
    let mut count = 0;
    // SAFETY: The handles are open. `into` and `operation` outlive the read, because
    // `GetOverlappedResult` waits until it has finished or has been cancelled.
    unsafe {
        if ReadFile(pipe, into.as_mut_ptr(), into.len() as u32, null_mut(), &mut operation) == 0
            && GetLastError() != ERROR_IO_PENDING
        {
            return None;
        }
        let is_stopped = WaitForMultipleObjects(2, events.as_ptr(), 0, INFINITE) == WAIT_OBJECT_0;
        if is_stopped {
            CancelIoEx(pipe, &operation);
        }
        let has_read = GetOverlappedResult(pipe, &operation, &mut count, 1) != 0;
        (has_read && !is_stopped).then_some(count as usize)
    }
}
