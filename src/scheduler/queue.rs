//! The wait queues, which hold calls that have not been offered, in the order in which they should
//! run. FIFO order is the special case in which no call has a priority. `binding` also exposes
//! these queues to JavaScript, for `FifoQueue` and `PriorityQueue`.

use std::collections::{BTreeSet, VecDeque};

use super::{CallId, WorkerId};

/// A call's position in the order of all calls. The lower rank runs first, and no two calls have
/// the same rank.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// 0 for a retry, 1 for a call with no priority, and otherwise the priority's bits in sortable
    /// form.
    priority: u64,
    /// Counts calls from 1. The top bit is set for a prioritised call that is neither keyed nor
    /// pinned.
    arrival: u64,
}

impl Rank {
    /// Ranks before every rank that a [`Ranker`] returns.
    pub const FIRST: Rank = Rank { priority: 0, arrival: 0 };

    /// Returns the rank immediately before this one.
    pub fn before(self) -> Rank {
        Rank { arrival: self.arrival - 1, ..self }
    }

    /// Returns the call's rank for a retry, which is before that of every call that has not run.
    pub fn retried(self) -> Rank {
        Rank { priority: 0, ..self }
    }
}

/// Gives each new call its rank.
#[derive(Default)]
pub struct Ranker {
    arrivals: u64,
}

impl Ranker {
    /// Ranks the next call. Calls with no priority come before all that have one, in order of
    /// arrival. Among equal priorities, calls that have a key or are pinned to one worker come
    /// first, because any worker can run the others. A priority of NaN is treated as infinity.
    pub fn next(&mut self, priority: Option<f64>, is_keyed_or_pinned: bool) -> Rank {
        self.arrivals += 1;
        let Some(priority) = priority else {
            return Rank { priority: 1, arrival: self.arrivals };
        };
        // Adding zero turns -0 into 0. Inverting all bits of a negative number, and setting the
        // sign bit of any other, gives integers that sort as the floats do.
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

/// A priority queue with O(1) push and pop for entries that arrive in order, as most do.
#[derive(Default)]
pub struct WaitQueue {
    /// Always in ascending order.
    sorted: VecDeque<Entry>,
    /// The entries that fitted at neither end of `sorted`.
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

    /// Returns false if the entry is not in this queue.
    pub fn remove(&mut self, entry: Entry) -> bool {
        match self.sorted.binary_search(&entry) {
            Ok(index) => self.sorted.remove(index).is_some(),
            Err(_) => self.out_of_order.remove(&entry),
        }
    }
}

/// The shared wait queue, and one wait queue for each worker. An `affinity` argument selects that
/// worker's own queue, or the shared one if it is `None`.
#[derive(Default)]
pub struct WaitQueues {
    shared: WaitQueue,
    /// Indexed by `WorkerId`, and grown on demand.
    own: Vec<WaitQueue>,
}

impl WaitQueues {
    pub fn queue_mut(&mut self, affinity: Option<WorkerId>) -> &mut WaitQueue {
        let Some(worker) = affinity else { return &mut self.shared };
        if worker >= self.own.len() {
            self.own.resize_with(worker + 1, WaitQueue::default);
        }
        &mut self.own[worker]
    }

    /// Returns the first entry of one wait queue.
    pub fn head(&self, affinity: Option<WorkerId>) -> Option<Entry> {
        match affinity {
            Some(worker) => self.own.get(worker)?.peek(),
            None => self.shared.peek(),
        }
    }

    /// Returns the entry that `worker` should run next, and the `affinity` of the queue that holds
    /// it.
    pub fn next_for(&self, worker: WorkerId) -> Option<(Entry, Option<WorkerId>)> {
        [Some(worker), None]
            .into_iter()
            .filter_map(|affinity| Some((self.head(affinity)?, affinity)))
            .min()
    }

    /// Removes and returns the call that `worker` should run next.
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
