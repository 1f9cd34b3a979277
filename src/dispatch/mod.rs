//! Joins the scheduler to the shared memory on the parent's side, and times the calls.

mod call_timings;
mod dispatcher;

pub use dispatcher::{Batch, Dispatcher, Order, Step};
