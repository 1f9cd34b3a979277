//! What was recorded, and how it reads.

mod accumulator;
mod report;

pub use accumulator::{Accumulator, Record};
pub use report::report;
