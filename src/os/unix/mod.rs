mod alarm;
mod bell;
mod process;
mod shared;
mod trap;

pub use alarm::Alarm;
pub use bell::Bell;
pub use process::{ending, kill, now, wait_for_parent_death};
pub use shared::{Shared, remedy};
pub use trap::Trap;
