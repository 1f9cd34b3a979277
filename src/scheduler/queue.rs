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
    pub fn next(&mut self, priority: Option<f64>, is_keyed_or_pinned: bool) -> Rank {
        self.arrivals += 1;
        let Some(priority) = priority else {
            return Rank { priority: 1, arrival: self.arrivals };
        };
        // Adding zero turns -0 into 0. The flips make integer order agree with float order.
        let bits = if priority.is_nan() { f64::INFINITY } else { priority + 0.0 }.to_bits();
        Rank {
            priority: if bits >> 63 == 1 { !bits } else { bits | 1 << 63 },
            arrival: self.arrivals | u64::from(!is_keyed_or_pinned) << 63,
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
pub struct WaitQueue {
    /// Always ascending.
    sorted: VecDeque<Entry>,
    /// Entries that fitted neither end of `sorted`.
    out_of_order: BTreeSet<Entry>,
}

impl WaitQueue {
    pub fn push(&mut self, entry: Entry) {
        if self.sorted.back().is_none_or(|last| *last < entry) {
            self.sorted.push_back(entry);
        } else if self.sorted.front().is_some_and(|first| entry < *first) {
            self.sorted.push_front(entry);
        } else {
            self.out_of_order.insert(entry);
        }
    }

    pub fn peek(&self) -> Option<Entry> {
        match (self.sorted.front(), self.out_of_order.first()) {
            (Some(&sorted), Some(&out_of_order)) => Some(sorted.min(out_of_order)),
            (sorted, out_of_order) => sorted.or(out_of_order).copied(),
        }
    }

    pub fn pop(&mut self) -> Option<Entry> {
        if self.sorted.front().copied() == self.peek() {
            self.sorted.pop_front()
        } else {
            self.out_of_order.pop_first()
        }
    }

    /// False if the entry is not here.
    pub fn remove(&mut self, entry: Entry) -> bool {
        match self.sorted.binary_search(&entry) {
            Ok(index) => self.sorted.remove(index).is_some(),
            Err(_) => self.out_of_order.remove(&entry),
        }
    }
}

/// One queue that all workers draw from, and one for each worker.
#[derive(Default)]
pub struct Queues {
    shared: WaitQueue,
    /// Grows to the highest worker id used.
    own: Vec<WaitQueue>,
}

impl Queues {
    /// A worker's own queue, or the shared one.
    pub fn queue_mut(&mut self, affinity: Option<WorkerId>) -> &mut WaitQueue {
        let Some(worker) = affinity else { return &mut self.shared };
        if worker >= self.own.len() {
            self.own.resize_with(worker + 1, WaitQueue::default);
        }
        &mut self.own[worker]
    }

    pub fn head(&self, affinity: Option<WorkerId>) -> Option<Entry> {
        match affinity {
            Some(worker) => self.own.get(worker)?.peek(),
            None => self.shared.peek(),
        }
    }

    /// The entry that `worker` should run next, and the owner of the queue it heads.
    pub fn next_for(&self, worker: WorkerId) -> Option<(Entry, Option<WorkerId>)> {
        [Some(worker), None]
            .into_iter()
            .filter_map(|affinity| Some((self.head(affinity)?, affinity)))
            .min()
    }

    pub fn pop_for(&mut self, worker: WorkerId) -> Option<CallId> {
        let (_, affinity) = self.next_for(worker)?;
        self.queue_mut(affinity).pop().map(|entry| entry.call)
    }

    pub fn push(&mut self, call: CallId, rank: Rank, affinity: Option<WorkerId>) {
        self.queue_mut(affinity).push(Entry { rank, call });
    }

    pub fn is_empty(&self) -> bool {
        self.own.iter().chain([&self.shared]).all(|queue| queue.peek().is_none())
    }
}
