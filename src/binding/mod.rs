//! Every item that JavaScript sees. It converts and delegates, and keeps no state in a static.

mod dispatcher;
mod errors;
mod port;
mod queue;
mod soft;

/// A typed array to write into. napi's macro would take a plain `&mut [T]` for a class instance.
type Out<'a, T> = &'a mut [T];
