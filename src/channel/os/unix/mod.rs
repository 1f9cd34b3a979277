mod alarm;
mod file;
mod process;
mod trap;

pub use alarm::Alarm;
pub use file::{create_shared_file, open_shared_file, read_at, remedy, write_at};
pub use process::{ending, kill, kill_self, now, wait_for_parent_death};
pub use trap::Trap;
