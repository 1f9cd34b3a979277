//! Exposes `crate::soft`, which keeps a scope's soft failures and writes their report, to
//! `lib/soft`. The types of the same names there explain the fields.

use napi_derive::napi;

use super::numbers;
use crate::soft::{self, Details, Source};

#[napi(object)]
pub struct NestedError {
    pub depth: u32,
    pub text: String,
    pub frames: String,
}

/// `actual` and `expected` are used only together.
#[napi(object)]
pub struct FailureDetails {
    pub actual: Option<String>,
    pub expected: Option<String>,
    pub nested: Vec<NestedError>,
}

/// The failures of one scope. Each has an index, which counts from 0.
#[napi]
pub struct Accumulator {
    inner: soft::Accumulator,
}

#[napi]
impl Accumulator {
    /// `limit` is the user's `reportLimit`: how many failures are shown. It may be Infinity.
    #[napi(constructor, catch_unwind)]
    pub fn new(limit: f64) -> Self {
        Accumulator { inner: soft::Accumulator::new(limit as usize) }
    }

    /// Stores a failure, and returns whether the report may show it. If so, call `addDetails` next.
    /// The arguments are not one object, because reading its properties would take much longer.
    #[napi(catch_unwind)]
    pub fn record(
        &mut self,
        name: String,
        matcher: String,
        frames: String,
        hard: bool,
        message: String,
        groups: Vec<String>,
    ) -> bool {
        self.inner.record(&Source { name, matcher, frames, hard }, message, groups)
    }

    /// Completes the failure that was recorded last.
    #[napi(catch_unwind)]
    pub fn add_details(&mut self, details: FailureDetails) {
        let FailureDetails { actual, expected, nested } = details;
        let convert = |NestedError { depth, text, frames }| soft::NestedError {
            depth: depth as usize,
            text,
            frames,
        };
        let nested = nested.into_iter().map(convert).collect();
        self.inner.add_details(Details { values: actual.zip(expected), nested });
    }

    /// Appends copies of the failures of `other`. Returns the new indexes of those that the report
    /// may show.
    #[napi(catch_unwind)]
    pub fn absorb(&mut self, other: &Accumulator) -> Vec<u32> {
        numbers(self.inner.absorb(&other.inner))
    }

    /// Returns the indexes of the failures that the report shows in full, in ascending order.
    #[napi(catch_unwind)]
    pub fn shown(&self) -> Vec<u32> {
        numbers(self.inner.shown())
    }

    /// Returns the report as text, with ANSI colour codes if `colour` is true.
    #[napi(catch_unwind)]
    pub fn report(&self, colour: bool) -> String {
        self.inner.report(colour)
    }

    /// Returns the total, and a line for each kind of failure.
    #[napi(catch_unwind)]
    pub fn summary(&self) -> String {
        self.inner.summary()
    }

    /// Returns one failure as a JSON object, or null if there is no such failure.
    #[napi(catch_unwind)]
    pub fn json(&self, index: u32) -> Option<String> {
        self.inner.json(index as usize)
    }
}

/// Writes to stderr synchronously, bypassing `process.stderr`, which a test may have mocked.
#[napi(catch_unwind)]
pub fn write_to_stderr(text: String) {
    soft::write_to_stderr(&text);
}
