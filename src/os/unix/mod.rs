//! The implementation of `os` for Linux and macOS.

mod blocking_wakeup;
mod clock;
mod process;
mod shared_memory;
mod signal_guard;
mod wakeup_pipe;

pub use blocking_wakeup::BlockingWakeup;
pub use clock::now_us;
pub use process::{exit_status, kill, wait_for_parent_death};
pub use shared_memory::{SharedMemory, error_advice};
pub use signal_guard::SignalGuard;
pub use wakeup_pipe::WakeupPipe;
