//! What a farm's workers have printed and its reader has not taken. It has no clock: times are
//! microseconds, given by the caller.

mod chunk_queue;
mod lines;
mod spool;
mod stream;
#[cfg(test)]
mod tests;

pub use lines::Tail;
pub use stream::{Stream, UNREAD_BYTES, WriterId};
