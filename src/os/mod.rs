//! What the channel needs of an operating system. Each has a folder with the same names in it.
#![allow(unsafe_code)]

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows/mod.rs")]
mod system;

pub use system::*;

/// Ends this process now, without running exit handlers under a thread that is still busy.
pub fn kill_self() {
    kill(std::process::id());
}

/// How a worker ended. With neither, that is not known.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct ExitStatus {
    pub code: Option<i64>,
    pub signal: Option<i32>,
}
