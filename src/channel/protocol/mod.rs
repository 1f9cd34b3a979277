//! The two halves of the protocol, which combine offer queues, frames and sleep flags. They are
//! generic over `Memory` and make no system calls to wake each other, so that loom can run them
//! together. The endpoints add the real segment, the heap, the clock and the blocking wake-up.

mod parent;
mod worker;

pub use parent::ParentProtocol;
pub use worker::{Claim, Sent, WorkerProtocol};
