//! Soft assertions' accumulator.

use napi_derive::napi;

use crate::soft::{self, Record};

#[napi(object)]
pub struct FailureRecord {
    pub name: String,
    pub message: String,
    pub frames: String,
    pub groups: Vec<String>,
    pub actual: Option<String>,
    pub expected: Option<String>,
    pub hard: bool,
}

#[napi(object)]
pub struct ShownFailure {
    pub index: u32,
    /// Its groups as one line, which may be empty.
    pub label: String,
}

#[napi]
pub struct Accumulator {
    inner: soft::Accumulator,
}

#[napi]
impl Accumulator {
    #[napi(constructor, catch_unwind)]
    pub fn new(limit: f64) -> Self {
        Accumulator { inner: soft::Accumulator::new(limit as usize) }
    }

    #[napi(catch_unwind)]
    pub fn record(&mut self, record: FailureRecord) {
        let FailureRecord { name, message, frames, groups, actual, expected, hard } = record;
        let values = actual.zip(expected);
        self.inner.record(Record { name, message, frames, groups, values, hard });
    }

    #[napi(catch_unwind)]
    pub fn absorb(&mut self, other: &Accumulator) {
        self.inner.absorb(&other.inner);
    }

    /// Whether the next soft failure will be shown.
    #[napi(catch_unwind)]
    pub fn has_room(&self) -> bool {
        self.inner.has_room()
    }

    #[napi(catch_unwind)]
    pub fn shown(&self) -> Vec<ShownFailure> {
        let shown = self.inner.shown();
        shown
            .map(|(index, record)| ShownFailure { index: index as u32, label: record.label() })
            .collect()
    }

    /// The line that counts the failures that are not shown.
    #[napi(catch_unwind)]
    pub fn overflow(&self) -> Option<String> {
        self.inner.overflow()
    }

    #[napi(catch_unwind)]
    pub fn report(&self, colour: bool) -> String {
        self.inner.report(colour)
    }

    #[napi(catch_unwind)]
    pub fn json(&self) -> String {
        self.inner.json()
    }
}

/// Writes to stderr at once.
#[napi(catch_unwind)]
pub fn show(text: String) {
    soft::show(&text);
}
