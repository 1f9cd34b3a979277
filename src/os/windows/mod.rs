//! The implementation of `os` for Windows.

mod blocking_wakeup;
mod child;
mod clock;
pub mod detached;
mod files;
mod handles;
mod handover;
mod process;
mod relay;
mod shared_memory;
mod signal_guard;
mod wakeup_pipe;

pub use blocking_wakeup::BlockingWakeup;
pub use child::Child;
pub use clock::now_us;
pub use files::{default_folder, file_version, private_folder};
pub use handover::{Connection, Handle, Listener, duplicate_handle, into_descriptor, socket_pair};
pub use process::{
    check_spare_descriptors, exit_at_once, kill_self, open_lifeline, process_context,
};
pub use relay::Relay;
pub use shared_memory::{SharedMemory, error_advice};
pub use signal_guard::SignalGuard;
pub use wakeup_pipe::{WakeupPipe, pipe_name};
