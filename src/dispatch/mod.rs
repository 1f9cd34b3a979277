//! Connects the scheduler to the segment, in the parent.
//!
//! The [`Dispatcher`] passes new calls and workers' frames to the scheduler, and carries out those
//! of its decisions that need only the segment. What needs JavaScript comes out as a [`Step`].

mod call_timings;
mod dispatcher;
mod receive;

pub use dispatcher::{Dispatcher, Order, Step};
pub use receive::Batch;
