//! The order of waiting calls. FIFO is the case in which no call has a priority.

use std::collections::{BTreeSet, VecDeque};

use super::{CallId, WorkerId};

/// A call's place in line; the lesser goes first. No two calls share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    priority: u64,
    arrival: u64,
}

impl Rank {
    /// Ahead of every rank that a [`Ranker`] gives.
    pub const FIRST: Rank = Rank { priority: 0, arrival: 0 };

    /// Ahead of this rank, and of no other.
    pub fn before(self) -> Rank {
        Rank { arrival: self.arrival - 1, ..self }
    }

    /// The same call's rank when it is retried: ahead of all calls that have not run.
    pub fn retried(self) -> Rank {
        Rank { priority: 0, ..self }
    }
}

#[derive(Default)]
pub struct Ranker {
    arrivals: u64,
}

impl Ranker {
    /// Ranks the next call. Among equal priorities, calls tied to a worker come first, because
    /// any worker can take the others. A priority of NaN comes last.
    pub fn next(&mut self, priority: Option<f64>, tied: bool) -> Rank {
        self.arrivals += 1;
        let Some(priority) = priority else {
            return Rank { priority: 1, arrival: self.arrivals };
        };
        // Adding zero turns -0 into 0. The flips make integer order agree with float order.
        let bits = if priority.is_nan() { f64::INFINITY } else { priority + 0.0 }.to_bits();
        Rank {
            priority: if bits >> 63 == 1 { !bits } else { bits | 1 << 63 },
            arrival: self.arrivals | u64::from(!tied) << 63,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub rank: Rank,
    pub call: CallId,
}

/// A priority queue that costs O(1) for entries that come in order.
#[derive(Default)]
pub struct Queue {
    /// Always ascending.
    sorted: VecDeque<Entry>,
    /// Entries that fitted neither end of `sorted`.
    strays: BTreeSet<Entry>,
}

impl Queue {
    pub fn push(&mut self, entry: Entry) {
        if self.sorted.back().is_none_or(|last| *last < entry) {
            self.sorted.push_back(entry);
        } else if self.sorted.front().is_some_and(|first| entry < *first) {
            self.sorted.push_front(entry);
        } else {
            self.strays.insert(entry);
        }
    }

    pub fn peek(&self) -> Option<Entry> {
        match (self.sorted.front(), self.strays.first()) {
            (Some(&sorted), Some(&stray)) => Some(sorted.min(stray)),
            (sorted, stray) => sorted.or(stray).copied(),
        }
    }

    pub fn pop(&mut self) -> Option<Entry> {
        if self.sorted.front().copied() == self.peek() {
            self.sorted.pop_front()
        } else {
            self.strays.pop_first()
        }
    }

    /// False if the entry is not here.
    pub fn remove(&mut self, entry: Entry) -> bool {
        match self.sorted.binary_search(&entry) {
            Ok(index) => self.sorted.remove(index).is_some(),
            Err(_) => self.strays.remove(&entry),
        }
    }
}

/// One queue that all workers draw from, and one for each worker.
#[derive(Default)]
pub struct Queues {
    shared: Queue,
    /// Grows to the highest worker id used.
    own: Vec<Queue>,
}

impl Queues {
    /// A worker's own queue, or the shared one.
    pub fn of(&mut self, owner: Option<WorkerId>) -> &mut Queue {
        let Some(worker) = owner else { return &mut self.shared };
        if worker >= self.own.len() {
            self.own.resize_with(worker + 1, Queue::default);
        }
        &mut self.own[worker]
    }

    pub fn head(&self, owner: Option<WorkerId>) -> Option<Entry> {
        match owner {
            Some(worker) => self.own.get(worker)?.peek(),
            None => self.shared.peek(),
        }
    }

    /// The entry that `worker` should run next, and the owner of the queue it heads.
    pub fn next_for(&self, worker: WorkerId) -> Option<(Entry, Option<WorkerId>)> {
        [Some(worker), None].into_iter().filter_map(|owner| Some((self.head(owner)?, owner))).min()
    }

    pub fn pop_for(&mut self, worker: WorkerId) -> Option<CallId> {
        let (_, owner) = self.next_for(worker)?;
        self.of(owner).pop().map(|entry| entry.call)
    }

    pub fn push(&mut self, call: CallId, rank: Rank, owner: Option<WorkerId>) {
        self.of(owner).push(Entry { rank, call });
    }

    pub fn is_empty(&self) -> bool {
        self.own.iter().chain([&self.shared]).all(|queue| queue.peek().is_none())
    }
}
