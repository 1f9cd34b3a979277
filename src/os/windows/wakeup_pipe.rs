//! What wakes a worker process: a named pipe, whose address is its name.
//!
//! Node's own writes to a pipe finish only in the event loop here, and each waits for the one before.
//! A parent that is blocked could ring only once.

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

pub fn pipe_name() -> String {
    format!(r"\\.\pipe\{}", unique_name())
}

impl WakeupPipe {
    pub fn create() -> io::Result<Option<Self>> {
        let address = pipe_name();
        let name = to_wide_string(&address);
        let access = PIPE_ACCESS_DUPLEX | FILE_FLAG_FIRST_PIPE_INSTANCE;
        let mode = PIPE_NOWAIT | PIPE_REJECT_REMOTE_CLIENTS;
        // SAFETY: the name ends with a zero. It fails, or returns a handle that nobody else owns.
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

    /// Never waits. A worker that has not connected hears nothing, and looks for work once it has.
    pub fn wake(&self) {
        let _ = (&self.pipe).write(&[0]);
    }
}
