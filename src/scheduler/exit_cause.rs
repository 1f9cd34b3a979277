//! Names the reason for a worker's exit, for those who observe the farm.

use super::state::{Scheduler, SlotState};
use super::{WorkerExit, WorkerId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ExitCause {
    /// The farm has ended, or the parent is exiting.
    Ended,
    /// The worker was retired by `idleTimeout`.
    Idle,
    Restart,
    /// The worker passed `idleMemoryLimit`.
    MemoryLimit,
    /// A call passed its deadline, or ignored an abort.
    Timeout,
    /// The worker was evicted (see `stalls`).
    Stuck,
    OutOfMemory,
    /// The worker died before it had loaded its module and run `setup`.
    FailedStart,
    Crash,
}

/// The result of [`Scheduler::handle_exit`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ExitOutcome {
    pub cause: ExitCause,
    /// Whether the worker was running a call.
    pub was_in_call: bool,
    /// Whether the slot is now in back-off, which lasts until `handle_backoff_end`.
    pub in_backoff: bool,
}

impl Scheduler {
    /// Must be called before the slot has been changed for the exit, and after its claims have been
    /// read.
    pub(super) fn exit_cause(&self, worker: WorkerId, exit: &WorkerExit) -> ExitCause {
        let slot = &self.slots[worker];
        // A worker that was told to exit may still crash in its last call.
        let has_died_in_call = !slot.running.is_empty() && !exit.forced;
        match slot.state {
            _ if exit.overdue || slot.has_overdue_call => ExitCause::Timeout,
            _ if slot.evicted => ExitCause::Stuck,
            _ if exit.ran_out_of_memory() => ExitCause::OutOfMemory,
            _ if has_died_in_call && slot.ready => ExitCause::Crash,
            _ if slot.is_outdated => ExitCause::Restart,
            _ if has_died_in_call => ExitCause::FailedStart,
            _ if self.ended || slot.retired.is_some() => slot.retired.unwrap_or(ExitCause::Ended),
            SlotState::Leaving => ExitCause::MemoryLimit,
            _ if slot.ready => ExitCause::Crash,
            _ => ExitCause::FailedStart,
        }
    }
}
