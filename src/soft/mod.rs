//! What was recorded, and how it reads.

mod accumulator;
mod diff;
mod report;
mod stack;
#[cfg(test)]
mod tests;
mod text;

pub use accumulator::{Accumulator, Record};
