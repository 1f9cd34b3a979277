//! What a worker that can outlive its parent does on Unix. Windows needs none of it: a process
//! inherits only what libuv gives it, its children end with it, and anybody can read its exit code.

use std::fs::File;

pub fn begin() {}

pub fn interrupt_children() {}

pub fn report_signals_to(_lifeline: Option<&File>) {}

pub fn catch_signals() {}

/// Returns `None`, because the process's exit code is always known.
pub fn signal_of_report(_report: u8) -> Option<i32> {
    None
}
