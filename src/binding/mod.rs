//! Everything that JavaScript sees of the addon. This is the only module that uses napi. It
//! converts values and delegates to the other modules.
//!
//! This module keeps no state in a static, because Jest's test files and Vitest's threads share one
//! copy of the addon. The doc comments here become those of binding.d.ts, which the build
//! generates, so they use JavaScript's names. Its opaque type `Handle` is declared under
//! `dtsHeader` in package.json.
//!
//! # Safety
//!
//! An export whose JavaScript caller has a duty is an `unsafe fn`, and binding.d.ts shows its
//! `# Safety` section to that caller. One duty applies to all exports: napi-rs turns a typed array
//! into a slice without checking it, so JavaScript must not pass a view of a `SharedArrayBuffer`,
//! which another thread could change while the slice is in use.

mod call_policy;
mod control;
mod dispatcher;
mod errors;
mod event_loop;
mod exit_outcome;
mod kept_workers;
mod limits;
mod parking;
mod queue;
mod raw_function;
mod replies;
mod signal_guard;
mod soft;
mod stalls;
mod stats;
mod steps;
mod supervised;
mod supervisor;
mod text;
#[cfg(feature = "transform")]
mod transform;
mod worker_endpoint;

use crate::channel::MessageParts;

/// A typed array that the function writes into. The alias is needed because napi's macro treats a
/// parameter that is spelt `&mut T` as an instance of a class.
type Out<'a, T> = &'a mut [T];

/// The large binary values of a message, which follow its payload.
type Attachments<'a> = Option<Vec<&'a [u8]>>;

/// Describes a message whose payload is the first `length` bytes.
fn parts<'a>(bytes: &'a [u8], length: u32, attachments: &'a Attachments) -> MessageParts<'a> {
    MessageParts {
        payload: &bytes[..length as usize],
        attachments: attachments.as_deref().unwrap_or_default(),
    }
}

/// Converts milliseconds to microseconds. Infinity becomes `u64::MAX`.
fn micros(milliseconds: f64) -> u64 {
    (milliseconds * 1e3) as u64
}

/// Converts slot numbers to a type that JavaScript gets as plain numbers.
fn numbers(workers: impl IntoIterator<Item = usize>) -> Vec<u32> {
    workers.into_iter().map(|worker| worker as u32).collect()
}
