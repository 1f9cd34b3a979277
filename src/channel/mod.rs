//! The memory that a farm's parent and workers share, and the protocols on it.
//!
//! Calls go down through lanes of claim words that point into a heap. Results come up through one
//! ring for each worker. Only `segment` and `os` contain unsafe code.

#![allow(unsafe_code)]

mod deadline;
mod deadlines;
mod frame;
mod heap;
mod layout;
mod malloc_tuning;
mod memory;
mod offer_queue;
mod parent_endpoint;
mod protocol;
mod ring_buffer;
mod segment;
mod sleep;
#[cfg(test)]
mod tests;
mod worker_endpoint;

pub use deadlines::Deadlines;
pub use frame::{Frame, Kind, MessageParts};
pub use layout::{Dismissal, MAX_MESSAGE, MAX_WORKERS, OFFER_QUEUE_CAPACITY};
pub use parent_endpoint::ParentEndpoint;
pub use protocol::Sent;
pub use worker_endpoint::{Next, WorkerEndpoint};

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Shared memory failed: {0}{advice}", advice = crate::os::error_advice(.0))]
    Io(#[from] std::io::Error),
    #[error("Shared memory is damaged: {0}")]
    Damaged(&'static str),
    #[error("A message of {0} bytes does not fit in shared memory")]
    TooLarge(usize),
}
