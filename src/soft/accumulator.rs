//! The failures of one scope.

use super::stack::CallSite;

/// One failure, as it was at that moment. JavaScript keeps the error itself, at the same index.
#[derive(Debug, Clone, Default)]
pub struct Record {
    pub name: String,
    pub message: String,
    /// The error's stack, then that of the call that began the check, without their messages.
    pub frames: String,
    /// Outermost first.
    pub groups: Vec<String>,
    /// The actual and the expected value as text, if the message does not compare them itself.
    pub values: Option<(String, String)>,
    /// Thrown, not recorded: it ended its scope.
    pub hard: bool,
}

impl Record {
    pub fn call_site(&self) -> Option<CallSite<'_>> {
        CallSite::in_user_code(&self.frames)
    }
}

#[derive(Debug)]
pub struct Accumulator {
    pub(super) records: Vec<Record>,
    /// How many soft failures are shown. The rest are counted.
    limit: usize,
}

impl Accumulator {
    pub fn new(limit: usize) -> Self {
        Accumulator { records: Vec::new(), limit }
    }

    pub fn record(&mut self, record: Record) {
        self.records.push(record);
    }

    /// Adds the failures of a scope whose error was caught in this one.
    pub fn absorb(&mut self, other: &Accumulator) {
        self.records.extend_from_slice(&other.records);
    }

    /// Whether the next soft failure will be shown, so that its values are worth printing.
    pub fn has_room(&self) -> bool {
        self.records.len() < self.limit
    }

    /// A hard error is always shown: it is why the checks after it did not run.
    pub fn shown(&self) -> impl Iterator<Item = (usize, &Record)> {
        self.records.iter().enumerate().filter(|(index, record)| *index < self.limit || record.hard)
    }
}
