//! The two sides of the protocol: calls go down, frames come up, and each side sleeps until the
//! other rings its bell. They work on any `Memory`, so that loom can run them whole.

mod parent;
mod worker;

pub use parent::ParentProtocol;
pub use worker::{Claim, Sent, WorkerProtocol};
