//! Every item that JavaScript sees. It converts and delegates, and keeps no state in a static.

mod call_policy;
mod control;
mod dispatcher;
mod errors;
mod queue;
mod raw_function;
mod signal_guard;
mod soft;
mod stalls;
mod steps;
mod supervised;
mod supervisor;
mod text;
#[cfg(feature = "transform")]
mod transform;
mod worker_endpoint;

use crate::channel::MessageParts;

/// A typed array to write into. napi's macro would take a plain `&mut [T]` for a class instance.
type Out<'a, T> = &'a mut [T];

type Attachments<'a> = Option<Vec<&'a [u8]>>;

fn parts<'a>(bytes: &'a [u8], length: u32, attachments: &'a Attachments) -> MessageParts<'a> {
    MessageParts {
        payload: &bytes[..length as usize],
        attachments: attachments.as_deref().unwrap_or_default(),
    }
}

/// Infinity becomes the greatest number.
fn micros(milliseconds: f64) -> u64 {
    (milliseconds * 1e3) as u64
}

fn numbers(workers: impl IntoIterator<Item = usize>) -> Vec<u32> {
    workers.into_iter().map(|worker| worker as u32).collect()
}
