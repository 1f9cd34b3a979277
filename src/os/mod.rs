//! The operating system's services that differ between Unix and Windows. `unix` and `windows`
//! export the same names with the same signatures, so their users need no `cfg`. The exceptions are
//! `pipe_name` and `Relay`, which only Windows has and needs.
//!
//! | Name                      | Purpose                               | Used by                 |
//! | ------------------------- | ------------------------------------- | ----------------------- |
//! | `SharedMemory`            | A segment's mapping and overflow file | `channel`               |
//! | `error_advice`            | Advice for when that memory fails     | `channel`               |
//! | `BlockingWakeup`          | Wakes a parent in a blocking call     | `channel`, `supervisor` |
//! | `WakeupPipe`              | Wakes a worker process, on Windows    | `supervisor`, `binding` |
//! | `SignalGuard`             | Notices a signal in a blocking call   | `binding`               |
//! | `Child`                   | Kills a process, or polls its exit    | `supervisor`            |
//! | `open_lifeline`           | Opens a worker's pipe to its parent   | `supervisor`            |
//! | `kill_self`               | Ends that worker                      | `supervisor`, `keep`    |
//! | `exit_at_once`            | Ends a worker that deadlocks at exit  | `supervisor`            |
//! | `Listener`, `Connection`  | Pass handles to and from kept workers | `keep`                  |
//! | `private_folder`          | Holds the list of kept workers        | `keep`                  |
//! | `file_version`            | Shows whether a file has changed      | `keep`                  |
//! | `detached`                | For a worker that outlives its parent | `keep`, `supervisor`    |
//! | `check_spare_descriptors` | Shows whether a thread could start    | `binding`               |
//! | `now_us`                  | A clock that all processes share      | several modules         |
//!
//! An address is a string with which a worker opens something that its parent has created. On Unix
//! it is a descriptor number, and a worker process is given the number of the copy that it
//! inherits. On Windows it is the name of a kernel object, or for `SharedMemory` a path that ends
//! in that name.
//!
//! In a blocking call (docs/blocking.md), the parent's JavaScript waits synchronously for a farm,
//! so its event loop does not run.
#![allow(unsafe_code)]

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

pub use system::*;

/// Enough of a file's metadata to tell whether it has changed.
#[derive(Debug, Hash)]
pub struct FileVersion {
    /// The file's identity, size and time of modification.
    pub fields: [u64; 3],
    /// When the file or its metadata last changed, in nanoseconds since 1970. Unlike the time of
    /// modification, tools cannot set it.
    pub changed_ns: u64,
}

/// How a worker ended. If both fields are `None`, the worker has ended but the cause is unknown.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct ExitStatus {
    pub code: Option<i64>,
    pub signal: Option<i32>,
}
