//! The memory that a farm's parent and workers share, and the protocols on it.
//!
//! Calls go down through lanes of claim words that point into a heap. Results come up through one
//! ring for each worker. Only `segment` and `os` contain unsafe code.

mod allocator;
mod deadline;
mod deadlines;
mod exchange;
mod frame;
mod heap;
mod hub;
mod lane;
mod layout;
mod memory;
mod port;
mod ring;
mod segment;
mod sleep;
#[cfg(test)]
mod tests;

pub use deadlines::Deadlines;
pub use exchange::Sent;
pub use frame::{Frame, Kind, Parts};
pub use hub::Hub;
pub use layout::{Dismissal, LANE_CAPACITY, MAX_MESSAGE, MAX_WORKERS};
pub use port::{Next, Port};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Shared memory failed: {0}{remedy}", remedy = crate::os::remedy(.0))]
    Io(#[from] std::io::Error),
    #[error("Shared memory is damaged: {0}")]
    Damaged(&'static str),
    #[error("A message of {0} bytes does not fit in shared memory")]
    TooLarge(usize),
}
