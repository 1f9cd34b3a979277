//! Exposes `crate::soft`, which keeps a scope's soft failures and writes their report, to
//! `lib/soft`.

use napi_derive::napi;

use crate::soft::{self, Record};

/// One failure. `soft::Record` explains the fields. `actual` and `expected` are used only together.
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

/// A failure that the report shows in full.
#[napi(object)]
pub struct ShownFailure {
    /// The failure's position among all that were recorded, from 0.
    pub index: u32,
    /// The names of the failure's groups on one line, or an empty string if it has none.
    pub label: String,
}

/// The failures of one scope.
#[napi]
pub struct Accumulator {
    inner: soft::Accumulator,
}

#[napi]
impl Accumulator {
    /// `limit` is the user's `reportLimit`: how many soft failures are shown. It may be Infinity.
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

    /// Appends copies of the failures of `other`.
    #[napi(catch_unwind)]
    pub fn absorb(&mut self, other: &Accumulator) {
        self.inner.absorb(&other.inner);
    }

    /// Whether the next soft failure is within the limit, and so will be shown.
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

    /// Returns the report as text, with ANSI colour codes if `colour` is true.
    #[napi(catch_unwind)]
    pub fn report(&self, colour: bool) -> String {
        self.inner.report(colour)
    }

    /// Returns every failure, including those past the limit, as a JSON array.
    #[napi(catch_unwind)]
    pub fn json(&self) -> String {
        self.inner.json()
    }
}

/// Writes to stderr synchronously, bypassing `process.stderr`, which a test may have mocked.
#[napi(catch_unwind)]
pub fn write_to_stderr(text: String) {
    soft::write_to_stderr(&text);
}
