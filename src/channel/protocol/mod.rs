//! The parent's and the worker's halves of the protocol that `channel/mod.rs` describes. They
//! combine offer queues, frames and the flags that request a wake-up. They are generic over
//! `Memory` (memory.rs) and make no system calls to wake each other, so that loom can run them
//! together. `ParentEndpoint` and `WorkerEndpoint` wrap them, and add the real segment, the heap,
//! the clock and the blocking wake-up.

mod parent;
mod worker;

pub use parent::ParentProtocol;
pub use worker::{Claim, Sent, WorkerProtocol};
