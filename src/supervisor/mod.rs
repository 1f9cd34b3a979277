//! The threads that keep watch while JavaScript may be stuck in a loop.

mod lifeline;
mod watchdog;

pub use lifeline::die_with_parent;
pub use watchdog::Watchdog;
