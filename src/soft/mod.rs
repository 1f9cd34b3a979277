//! What was recorded, and how it reads.

mod accumulator;
mod diff;
mod report;
mod stack;
mod stderr;
#[cfg(test)]
mod tests;
mod text;

pub use accumulator::{Accumulator, Record};
pub use stderr::show;
