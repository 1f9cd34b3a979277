//! Helpers for naming kernel objects and owning their handles, for the other files of this folder.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::windows::io::{FromRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE};

/// Returns a random name, so that no other process can guess it and create the object first.
pub fn unique_name() -> String {
    let random = RandomState::new();
    let [high, low] = [0, 1].map(|half| random.hash_one(half));
    format!("soft-assert-{}-{high:016x}{low:016x}", std::process::id())
}

/// Returns `text` as NUL-terminated UTF-16.
pub fn to_wide_string(text: &str) -> Vec<u16> {
    text.encode_utf16().chain([0]).collect()
}

/// Wraps the handle that a Windows function has just returned, or returns that function's error.
///
/// # Safety
///
/// `handle` is null, `INVALID_HANDLE_VALUE`, or an open handle that nothing else owns.
pub unsafe fn take_ownership(handle: HANDLE) -> io::Result<OwnedHandle> {
    if handle.is_null() || handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: The caller guarantees that the handle is open and has no other owner.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}
