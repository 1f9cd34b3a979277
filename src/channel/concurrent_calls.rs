//! The calls of a worker that runs several at once, as its endpoint knows them. The segment has one
//! `deadline` for each worker, and this module keeps the earliest of the calls' deadlines there.
//! Times are in microseconds.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::deadline::Deadline;
use super::heap::StoredCall;
use super::memory::Memory;

/// A call that a worker has claimed.
#[derive(Debug, Clone, Copy)]
pub struct ClaimedCall {
    pub stored: StoredCall,
    pub started_us: u64,
    /// The call's deadline. For a call that has none, this is that of an earlier call.
    pub due_us: u64,
}

pub struct ConcurrentCalls {
    word: Deadline,
    grace_us: u64,
    calls: FxHashMap<u32, ClaimedCall>,
    /// Each deadline with its call's id, earliest first.
    deadlines: BTreeSet<(u64, u32)>,
    /// The calls that need the grace period to clean up if they become overdue.
    want_grace: FxHashSet<u32>,
    /// What this worker last wrote to `word`.
    published_us: Option<u64>,
}

impl ConcurrentCalls {
    pub fn new(word: Deadline, grace_us: u64) -> Self {
        let (calls, deadlines, want_grace) = Default::default();
        ConcurrentCalls { word, grace_us, calls, deadlines, want_grace, published_us: None }
    }

    pub fn get(&self, call: u32) -> Option<ClaimedCall> {
        self.calls.get(&call).copied()
    }

    /// Adds a call, or replaces the record of one.
    pub fn add(&mut self, memory: &impl Memory, call: ClaimedCall) {
        self.calls.insert(call.stored.call, call);
        self.publish(memory);
    }

    pub fn add_with_deadline(&mut self, memory: &impl Memory, call: ClaimedCall) {
        self.deadlines.insert((call.due_us, call.stored.call));
        self.add(memory, call);
    }

    pub fn request_grace_period(&mut self, memory: &impl Memory, call: u32) {
        self.want_grace.insert(call);
        self.publish(memory);
    }

    /// Returns false if the call has ended late. Its deadline then stays, and is marked as overdue.
    pub fn clear_deadline(&mut self, memory: &impl Memory, call: ClaimedCall, now_us: u64) -> bool {
        let in_time = now_us <= call.due_us;
        if in_time {
            self.deadlines.remove(&(call.due_us, call.stored.call));
            self.publish(memory);
        } else if let Some(due_us) = self.published_us {
            self.word.expire(memory, due_us);
        }
        in_time
    }

    pub fn remove(&mut self, memory: &impl Memory, call: u32) {
        self.calls.remove(&call);
        self.want_grace.remove(&call);
        self.publish(memory);
    }

    /// Writes the earliest deadline to the segment, unless one there has been marked as overdue.
    /// The worker needs a grace period after that deadline if it has other calls to finish.
    fn publish(&mut self, memory: &impl Memory) {
        if self.word.is_overdue(memory) {
            return;
        }
        let earliest = self.deadlines.first().copied();
        if let Some((due_us, call)) = earliest {
            let needs_grace = self.calls.len() > 1 || self.want_grace.contains(&call);
            self.word.set_grace_until(memory, if needs_grace { due_us + self.grace_us } else { 0 });
        }
        let due_us = earliest.map(|(due_us, _)| due_us);
        if due_us != self.published_us && self.word.replace(memory, self.published_us, due_us) {
            self.published_us = due_us;
        }
    }
}
