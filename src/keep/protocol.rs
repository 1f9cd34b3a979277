//! The messages between a parked worker and a parent. The parent speaks first.
//!
//! | Parent                       | Worker                   | Then                               |
//! | ---------------------------- | ------------------------ | ---------------------------------- |
//! | `KEEP`, and the output pipes | `DONE`                   | The worker outlives this parent    |
//! | `TAKE`                       | `DONE`, and those pipes  | The parent sends the next message  |
//! | The farm, and its handles    | `DONE`                   | The worker serves that farm        |
//! | `LEAVE`                      | Closes, as it exits      |                                    |
//!
//! Versions of the package share one folder, and end each other's workers. So `LEAVE`, and the way
//! that `os::Connection` frames it, must never change.

use std::time::Duration;

pub const KEEP: &str = "keep";
pub const TAKE: &str = "take";
pub const LEAVE: &str = "leave";
pub const DONE: &str = "done";

/// How long either side waits for a peer that has just shown itself to be running.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(2);
/// A worker that leaves is killed if its `exit` listeners take longer than this.
pub const EXIT_TIMEOUT: Duration = Duration::from_millis(500);
