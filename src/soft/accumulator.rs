//! Stores the failures of one scope, and decides which of them the report shows.

use super::stack::CallSite;

/// One failure, as text taken at the moment when it happened. JavaScript keeps the error object, at
/// the same index in a list of its own.
#[derive(Debug, Clone, Default)]
pub struct Record {
    /// The error's `name`, such as `TypeError`.
    pub name: String,
    pub message: String,
    /// Stack frames, one on each line: those of the error and then, for an async check, those of
    /// the call that began it.
    pub frames: String,
    /// The names of the `group` calls around the check, outermost first.
    pub groups: Vec<String>,
    /// The actual and the expected value as text, for a diff. `None` if there are no such values,
    /// the message already compares them, or the failure is past the limit and only counted.
    pub values: Option<(String, String)>,
    /// Whether the error was thrown and so ended its scope, unlike a soft failure.
    pub hard: bool,
}

impl Record {
    /// Returns the position of the failed check in the user's code.
    pub fn call_site(&self) -> Option<CallSite<'_>> {
        CallSite::in_user_code(&self.frames)
    }
}

#[derive(Debug)]
pub struct Accumulator {
    pub(super) records: Vec<Record>,
    /// How many soft failures the report shows. The rest are only counted.
    limit: usize,
}

impl Accumulator {
    pub fn new(limit: usize) -> Self {
        Accumulator { records: Vec::new(), limit }
    }

    pub fn record(&mut self, record: Record) {
        self.records.push(record);
    }

    /// Appends the failures of another scope, as when this scope catches that one's error.
    pub fn absorb(&mut self, other: &Accumulator) {
        self.records.extend_from_slice(&other.records);
    }

    /// Whether the next soft failure will be shown. If not, the caller need not format its values.
    pub fn has_room(&self) -> bool {
        self.records.len() < self.limit
    }

    /// Returns the failures to show, with their indexes. A hard error is shown even past the limit,
    /// because it explains why the checks after it did not run.
    pub fn shown(&self) -> impl Iterator<Item = (usize, &Record)> {
        self.records.iter().enumerate().filter(|(index, record)| *index < self.limit || record.hard)
    }
}
