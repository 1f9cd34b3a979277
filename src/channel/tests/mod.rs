//! Tests of the channel. `frames` uses a real segment, and the other two use loom's model of
//! memory.

mod frames;
mod interleavings;
mod wakeups;
