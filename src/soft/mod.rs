//! Keeps the soft failures of a scope, and writes the report about them. JavaScript uses it through
//! `binding/soft.rs`. A browser has no addon, so `lib/soft/plain-accumulator.ts` writes the same
//! report in TypeScript, and a property test compares the two.

mod accumulator;
mod diff;
mod kind;
mod record;
mod report;
mod stack;
mod stderr;
#[cfg(test)]
mod tests;
mod text;

pub use accumulator::Accumulator;
pub use record::{Details, NestedError, Source};
pub use stderr::write_to_stderr;
