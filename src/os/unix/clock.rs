//! The clock that all processes share.

/// The clock must stand still while the machine sleeps, or every running call would be overdue when
/// it wakes. On macOS, `CLOCK_MONOTONIC` goes on.
#[cfg(target_os = "macos")]
const CLOCK: libc::clockid_t = libc::CLOCK_UPTIME_RAW;
#[cfg(not(target_os = "macos"))]
const CLOCK: libc::clockid_t = libc::CLOCK_MONOTONIC;

/// Returns the time in microseconds, on a monotonic clock that all processes share.
pub fn now_us() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: The pointer refers to a local variable. With a valid clock, the call cannot fail.
    unsafe { libc::clock_gettime(CLOCK, &mut time) };
    time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
}
