//! The clock that all processes share.

use windows_sys::Win32::System::Performance::{QueryPerformanceCounter, QueryPerformanceFrequency};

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
