//! The memory that a farm's parent and workers share (the segment), and the lock-free protocol that
//! carries calls and results through it. `dispatch` uses a [`ParentEndpoint`], and each worker
//! opens a [`WorkerEndpoint`]. Processes and threads use the segment in the same way.
//!
//! ```text
//! parent                         segment                          worker
//! store(call)   ---------->  heap block (arguments)  ---------->  read
//! offer(call)   ---------->  offer queue entry       <--------->  claim_next
//! receive       <----------  ring buffer (frames)    <----------  send
//! ```
//!
//! 1. The parent copies a call's encoded arguments into a block of the `heap`.
//! 2. The parent appends an offer, which names that block, to an `offer_queue`. Each worker has its
//!    own offer queue, and one more is shared by all workers.
//! 3. A worker claims the offer with a compare-and-swap. Until then, the parent can recall the
//!    offer in the same way.
//! 4. The worker writes the result, and any other message, as a `frame` to its own `ring_buffer`.
//! 5. The parent reads the result and frees the block.
//!
//! A message is a payload, which the codec in JavaScript wrote, followed by attachments. An
//! attachment is a large binary value that is copied straight from and to its own Buffer. While a
//! call runs, the parent can set the call's control word, through which JavaScript reports an abort
//! or how much of a stream the caller has consumed. The parent's answers to a worker's own calls
//! travel as `replies`.
//!
//! An endpoint with nothing to do sets a flag in the segment (see `sleep`), and the other endpoint
//! wakes it only if that flag is set. An event-loop wake-up is a byte on a pipe or a message on a
//! `MessagePort`; this module only tells its caller when to send one. A blocking wake-up
//! ([`crate::os::BlockingWakeup`]) is for a parent that waits in a blocking call
//! (docs/blocking.md), and this module sends that one itself.
//!
//! `layout` shows where everything lies in the segment.
//!
//! # Safety
//!
//! The segment's words (see `layout`) are accessed through atomics. Other bytes are copied without
//! atomics, which is sound only while the protocol gives one endpoint the use of them. A function
//! that relies on its caller for that is `unsafe`, or belongs to a type whose constructor is. The
//! atomic accessors are safe, because whoever copies bytes must ensure that no atomic access races
//! with the copy. Every offset is checked against the mapping, so damaged contents cause an error
//! or a panic and never an access outside the segment.

#![allow(unsafe_code)]

mod concurrent_calls;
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
mod replies;
mod ring_buffer;
mod segment;
mod sleep;
#[cfg(test)]
mod tests;
mod worker_endpoint;

pub use deadlines::Deadlines;
pub use frame::{Frame, FrameKind, MessageParts};
pub use layout::{Dismissal, MAX_MESSAGE, MAX_WORKERS, OFFER_QUEUE_CAPACITY};
pub use parent_endpoint::ParentEndpoint;
pub use protocol::Sent;
pub use worker_endpoint::{Next, WorkerEndpoint};

/// The ways in which an operation on the segment can fail.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Shared memory failed: {0}{advice}", advice = crate::os::error_advice(.0))]
    Io(#[from] std::io::Error),
    /// The segment holds something that the protocol does not allow.
    #[error("Shared memory is damaged: {0}")]
    Damaged(&'static str),
    #[error("A message of {0} bytes does not fit in shared memory")]
    TooLarge(usize),
    #[error("There is not enough memory to send a message of {0} bytes")]
    OutOfMemory(usize),
}
