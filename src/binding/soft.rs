//! Soft assertions' accumulator.

use napi_derive::napi;

use crate::soft::{self, Record};

#[napi]
#[derive(Default)]
pub struct Accumulator {
    inner: soft::Accumulator,
}

#[napi]
impl Accumulator {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[napi(catch_unwind)]
    pub fn record(&mut self, message: String, stack: String) {
        self.inner.record(Record { message, stack });
    }

    /// Empties the accumulator, and returns the report of what it held.
    #[napi(catch_unwind)]
    pub fn flush(&mut self) -> String {
        soft::report(&self.inner.take())
    }
}
