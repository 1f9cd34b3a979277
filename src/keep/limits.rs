//! Decides which kept workers must leave, so that their number and their memory stay bounded.

use super::record::Ticket;

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub workers: usize,
    /// Resident bytes, of all workers together.
    pub memory: u64,
}

impl Limits {
    /// Allows two workers for each core but at least 8, and a quarter of `total_memory`.
    pub fn for_machine(total_memory: u64) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Limits { workers: (2 * cores).max(8), memory: total_memory / 4 }
    }

    /// Returns a function that says whether a worker may stay. Call it for each worker in turn,
    /// from the one that was kept last.
    pub fn admission(mut self, now_ms: u64) -> impl FnMut(&Ticket) -> bool {
        move |ticket| {
            let fits = self.workers > 0 && ticket.memory <= self.memory;
            let stays = fits && ticket.expires_ms > now_ms;
            if stays {
                self = Limits { workers: self.workers - 1, memory: self.memory - ticket.memory };
            }
            stays
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each worker is its memory and the time at which it expires. The time now is 10.
    fn staying(limits: Limits, workers: &[(u64, u64)]) -> Vec<bool> {
        let ticket = |&(memory, expires_ms)| Ticket { memory, expires_ms, ..Ticket::default() };
        let mut stays = limits.admission(10);
        workers.iter().map(|worker| stays(&ticket(worker))).collect()
    }

    #[test]
    fn the_newest_workers_stay_and_expired_ones_take_no_place() {
        let limits = Limits { workers: 2, memory: 100 };
        let workers = [(1, 20), (1, 10), (1, 20), (1, 20)];
        assert_eq!(staying(limits, &workers), [true, false, true, false]);
    }

    #[test]
    fn a_worker_that_does_not_fit_in_memory_leaves_room_for_a_smaller_one() {
        let limits = Limits { workers: 9, memory: 100 };
        let workers = [(101, 20), (60, 20), (41, 20), (40, 20), (1, 20)];
        assert_eq!(staying(limits, &workers), [false, true, false, true, false]);
    }
}
