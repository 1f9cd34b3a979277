//! The failures recorded since the last flush.

/// One failure. JavaScript keeps the error itself, at the same index.
#[derive(Debug, Clone)]
pub struct Record {
    pub message: String,
    pub stack: String,
}

#[derive(Default)]
pub struct Accumulator {
    records: Vec<Record>,
}

impl Accumulator {
    pub fn record(&mut self, record: Record) {
        self.records.push(record);
    }

    pub fn take(&mut self) -> Vec<Record> {
        std::mem::take(&mut self.records)
    }
}
