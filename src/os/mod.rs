//! The operating system's services that differ between Unix and Windows. `unix` and `windows`
//! export the same names with the same signatures, so their users need no `cfg`. The exception is
//! `pipe_name`, which only Windows has and needs.
//!
//! | Name                      | Purpose                               | Used by                 |
//! | ------------------------- | ------------------------------------- | ----------------------- |
//! | `SharedMemory`            | A segment's mapping and overflow file | `channel`               |
//! | `error_advice`            | Advice for when that memory fails     | `channel`               |
//! | `BlockingWakeup`          | Wakes a parent in a blocking call     | `channel`, `supervisor` |
//! | `WakeupPipe`              | Wakes a worker process, on Windows    | `supervisor`, `binding` |
//! | `SignalGuard`             | Notices a signal in a blocking call   | `binding`               |
//! | `Child`                   | Kills a process, or polls its exit    | `supervisor`            |
//! | `wait_for_parent_death`   | Blocks until a worker's parent dies   | `supervisor`            |
//! | `kill_self`               | Ends that worker                      | `supervisor`            |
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

/// How a worker ended. If both fields are `None`, the worker has ended but the cause is unknown.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct ExitStatus {
    pub code: Option<i64>,
    pub signal: Option<i32>,
}
