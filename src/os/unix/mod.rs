//! The implementation of `os` for Linux and macOS.

mod blocking_wakeup;
mod child;
mod clock;
mod process;
mod shared_memory;
mod signal_guard;
mod wakeup_pipe;

pub use blocking_wakeup::BlockingWakeup;
pub use child::Child;
pub use clock::now_us;
pub use process::{check_spare_descriptors, kill_self, wait_for_parent_death};
pub use shared_memory::{SharedMemory, error_advice};
pub use signal_guard::SignalGuard;
pub use wakeup_pipe::WakeupPipe;
