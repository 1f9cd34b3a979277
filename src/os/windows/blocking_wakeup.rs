//! Wakes a parent that waits in a blocking call (docs/blocking.md), where its event loop does not
//! run. The parent waits on an auto-reset event, and workers open that event by its name, which
//! is the wake-up's address.

use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::time::Duration;

use windows_sys::Win32::System::Threading::{CreateEventW, SetEvent, WaitForSingleObject};

use super::handles::{take_ownership, to_wide_string, unique_name};

pub struct BlockingWakeup(OwnedHandle);

impl BlockingWakeup {
    /// Creates the wake-up in the parent. Also returns the address for `open`.
    pub fn create() -> io::Result<(Self, String)> {
        let name = unique_name();
        Ok((Self::create_or_open(&name)?, name))
    }

    /// Opens the parent's wake-up in a worker, which can then call `wake`.
    ///
    /// # Safety
    ///
    /// `address` came from `create`. This function is `unsafe` only to match the Unix one, whose
    /// address is a raw descriptor.
    pub unsafe fn open(address: &str) -> io::Result<Self> {
        Self::create_or_open(address)
    }

    fn create_or_open(name: &str) -> io::Result<Self> {
        let name = to_wide_string(name);
        // The two zeros ask for an event that resets automatically and starts unset.
        // SAFETY: `name` is NUL-terminated. `CreateEventW` returns null or a new handle.
        unsafe { take_ownership(CreateEventW(std::ptr::null(), 0, 0, name.as_ptr())) }
            .map(BlockingWakeup)
    }

    /// Ends the current `wait`, or the next one if the parent is not waiting.
    pub fn wake(&self) {
        // SAFETY: The handle is open for as long as `self` lives.
        unsafe { SetEvent(self.0.as_raw_handle()) };
    }

    /// Blocks until `wake` is called or `timeout` passes.
    pub fn wait(&self, timeout: Duration) {
        let timeout_ms = timeout.as_micros().div_ceil(1000).min(u128::from(u32::MAX));
        // SAFETY: The handle is open for as long as `self` lives.
        unsafe { WaitForSingleObject(self.0.as_raw_handle(), timeout_ms as u32) };
    }
}
