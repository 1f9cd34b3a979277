//! What wakes a parent that is blocked: an event, whose address is its name.

use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::time::Duration;

use windows_sys::Win32::System::Threading::{CreateEventW, SetEvent, WaitForSingleObject};

use super::handles::{take_ownership, to_wide_string, unique_name};

pub struct BlockingWakeup(OwnedHandle);

impl BlockingWakeup {
    /// Also returns the address with which a worker opens it.
    pub fn create() -> io::Result<(Self, String)> {
        let name = unique_name();
        Ok((Self::create_or_open(&name)?, name))
    }

    /// Opens the parent's wake-up in a worker, which can then call `wake`.
    ///
    /// # Safety
    ///
    /// `address` came from `create`. Windows checks the name itself, but on Unix an address is a
    /// raw descriptor, and both systems have the same signature.
    pub unsafe fn open(address: &str) -> io::Result<Self> {
        Self::create_or_open(address)
    }

    fn create_or_open(name: &str) -> io::Result<Self> {
        let name = to_wide_string(name);
        // SAFETY: the name ends with a zero. It returns null, or a handle that nobody else owns.
        unsafe { take_ownership(CreateEventW(std::ptr::null(), 0, 0, name.as_ptr())) }
            .map(BlockingWakeup)
    }

    /// Ends the present wait, or else the next.
    pub fn wake(&self) {
        // SAFETY: the handle is open for as long as `self` lives.
        unsafe { SetEvent(self.0.as_raw_handle()) };
    }

    pub fn wait(&self, timeout: Duration) {
        let timeout_ms = timeout.as_micros().div_ceil(1000).min(u128::from(u32::MAX));
        // SAFETY: the handle is open for as long as `self` lives.
        unsafe { WaitForSingleObject(self.0.as_raw_handle(), timeout_ms as u32) };
    }
}
