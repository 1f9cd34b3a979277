//! A two-way pipe whose `ParentEnd` belongs to the supervisor's thread. JavaScript opens the
//! `ChildEnd` by its address, usually to give it to a worker process. `create` must be called
//! inside `RuntimeThread::enter`.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::{ChildEnd, ParentEnd, connected, create, read_available};
