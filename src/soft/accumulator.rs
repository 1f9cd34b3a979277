//! Stores the failures of one scope, and decides which of them the report shows.

use std::collections::HashMap;
use std::rc::Rc;

use super::kind::{self, Kind};
use super::record::{Details, Record, Source};

#[derive(Debug, Default)]
pub struct Accumulator {
    pub(super) records: Vec<Record>,
    /// The kinds, in the order of their first failures.
    pub(super) kinds: Vec<Kind>,
    kinds_by_key: HashMap<String, usize>,
    /// Saves parsing the stack frames of each repeat, and storing them again.
    kinds_by_source: HashMap<Rc<Source>, usize>,
    /// How many failures the report shows in full.
    limit: usize,
}

impl Accumulator {
    pub fn new(limit: usize) -> Self {
        Accumulator { limit, ..Accumulator::default() }
    }

    /// Stores a failure, and returns whether the report may show it. That depends on the failures
    /// that follow too, but if the result is false, the caller need not make its `Details`.
    pub fn record(&mut self, source: &Source, message: String, groups: Vec<String>) -> bool {
        let (source, kind) = self.intern(source);
        let (index, hard) = (self.records.len(), source.hard);
        let is_case = self.kinds[kind].add(index, &message);
        self.records.push(Record { source, message, groups, details: None });
        !self.is_past_limit() || is_case && (kind < self.limit || hard)
    }

    /// Completes the failure that was recorded last.
    pub fn add_details(&mut self, details: Details) {
        if let Some(record) = self.records.last_mut() {
            record.details = Some(Rc::new(details));
        }
    }

    /// Appends the failures of another scope, as when this scope catches that one's error. Returns
    /// the new indexes of those that the report may show.
    pub fn absorb(&mut self, other: &Accumulator) -> Vec<usize> {
        let mut candidates = Vec::new();
        for Record { source, message, groups, details } in &other.records {
            let index = self.records.len();
            if self.record(source, message.clone(), groups.clone()) {
                candidates.push(index);
            }
            self.records[index].details.clone_from(details);
        }
        candidates
    }

    /// Returns the indexes of the failures to show in full, in the order in which they happened.
    pub fn shown(&self) -> Vec<usize> {
        if !self.is_past_limit() {
            return Vec::from_iter(0..self.records.len());
        }
        let mut shown = self.shown_by_kind().concat();
        shown.sort_unstable();
        shown
    }

    /// Returns the indexes to show of each kind, for a report that is past its limit. The kinds
    /// take turns, so that none has a second case while another has no first. A hard error's kind
    /// always has its first, which explains why the checks after it did not run.
    pub(super) fn shown_by_kind(&self) -> Vec<Vec<usize>> {
        let mut turns = Vec::new();
        for (position, kind) in self.kinds.iter().enumerate() {
            turns.extend(kind.cases().into_iter().enumerate().map(|it| (it.0, position, it.1)));
        }
        turns.sort_unstable();
        let mut shown = vec![Vec::new(); self.kinds.len()];
        for (taken, (round, position, index)) in turns.into_iter().enumerate() {
            if taken < self.limit || round == 0 && self.records[index].source.hard {
                shown[position].push(index);
            }
        }
        shown.iter_mut().for_each(|indexes| indexes.sort_unstable());
        shown
    }

    /// The error that has ended the scope does not count against the limit.
    fn is_past_limit(&self) -> bool {
        let ends_with_hard = self.records.last().is_some_and(|it| it.source.hard);
        self.records.len() - usize::from(ends_with_hard) > self.limit
    }

    /// Returns the shared copy of `source`, and the position of its kind.
    fn intern(&mut self, source: &Source) -> (Rc<Source>, usize) {
        if let Some((shared, &kind)) = self.kinds_by_source.get_key_value(source) {
            return (Rc::clone(shared), kind);
        }
        let kind = *self.kinds_by_key.entry(kind::key_of(source)).or_insert_with(|| {
            self.kinds.push(Kind::default());
            self.kinds.len() - 1
        });
        let shared = Rc::new(source.clone());
        self.kinds_by_source.insert(Rc::clone(&shared), kind);
        (shared, kind)
    }
}
