//! Joins the scheduler to the shared memory on the parent's side, and times the calls.

mod dispatcher;
mod meter;

pub use dispatcher::{Batch, Dispatcher, Order, Step};
