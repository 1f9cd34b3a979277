//! A two-way pipe whose `ParentEnd` belongs to the supervisor's thread. JavaScript opens the
//! `ChildEnd` by its address, usually to give it to a worker process. `create` and `adopt` must
//! be called inside `RuntimeThread::enter`.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub use system::{ChildEnd, ParentEnd, Relay, adopt, connected, create, duplicate, read_available};
