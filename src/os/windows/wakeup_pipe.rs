//! A named pipe through which the parent sends event-loop wake-ups to a worker process. The address
//! is the pipe's name.
//!
//! On Windows, a write to a pipe through Node completes only in the event loop, and each write
//! waits for the previous one. During a blocking call (docs/blocking.md), JavaScript could
//! therefore wake a worker only once.

use std::fs::File;
use std::io::{self, Write};

use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_FIRST_PIPE_INSTANCE, PIPE_ACCESS_DUPLEX};
use windows_sys::Win32::System::Pipes::{
    CreateNamedPipeW, PIPE_NOWAIT, PIPE_REJECT_REMOTE_CLIENTS,
};

use super::handles::{take_ownership, to_wide_string, unique_name};

const BUFFER_BYTES: u32 = 4096;

pub struct WakeupPipe {
    pipe: File,
    address: String,
}

/// Returns a random name for a new named pipe.
pub fn pipe_name() -> String {
    format!(r"\\.\pipe\{}", unique_name())
}

impl WakeupPipe {
    /// Never returns `Ok(None)`. The `Option` is for Unix, which needs no such pipe.
    pub fn create() -> io::Result<Option<Self>> {
        let address = pipe_name();
        let name = to_wide_string(&address);
        let access = PIPE_ACCESS_DUPLEX | FILE_FLAG_FIRST_PIPE_INSTANCE;
        let mode = PIPE_NOWAIT | PIPE_REJECT_REMOTE_CLIENTS;
        // The pipe has one instance and an output buffer of `BUFFER_BYTES`. The zeros leave the
        // input buffer's size and the timeout to Windows.
        // SAFETY: `name` is NUL-terminated. `CreateNamedPipeW` returns `INVALID_HANDLE_VALUE` or a
        // new handle.
        let pipe = unsafe {
            take_ownership(CreateNamedPipeW(
                name.as_ptr(),
                access,
                mode,
                1,
                BUFFER_BYTES,
                0,
                0,
                std::ptr::null(),
            ))
        }?;
        Ok(Some(WakeupPipe { pipe: pipe.into(), address }))
    }

    pub fn address(&self) -> &str {
        &self.address
    }

    /// Never blocks. A worker that has not connected yet misses the wake-up, but it looks for calls
    /// as soon as it connects.
    pub fn wake(&self) {
        let _ = (&self.pipe).write(&[0]);
    }
}
