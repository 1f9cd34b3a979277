//! A two-way pipe between the supervisor, at the near end, and Node, which opens the far end by its
//! address. `create` must be called within the runtime.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::{ChildEnd, ParentEnd, connected, create, read_written};
