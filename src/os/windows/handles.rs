//! What every kind of kernel object needs: a name, and an owner.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::os::windows::io::{FromRawHandle, OwnedHandle};

use windows_sys::Win32::Foundation::{HANDLE, INVALID_HANDLE_VALUE};

/// One that nobody can guess, and so take first.
pub fn unique_name() -> String {
    let random = RandomState::new();
    let [high, low] = [0, 1].map(|half| random.hash_one(half));
    format!("soft-assert-{}-{high:016x}{low:016x}", std::process::id())
}

/// It ends with a zero.
pub fn to_wide_string(text: &str) -> Vec<u16> {
    text.encode_utf16().chain([0]).collect()
}

/// # Safety
///
/// `handle` is what this thread's last call to Windows returned: a failure, or an open handle that
/// nobody else owns.
pub unsafe fn take_ownership(handle: HANDLE) -> io::Result<OwnedHandle> {
    if handle.is_null() || handle == INVALID_HANDLE_VALUE {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: by the caller's duty, it is open and has no other owner.
    Ok(unsafe { OwnedHandle::from_raw_handle(handle) })
}
