use std::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::channel::frame::{Kind, MessageParts, Sender, Span};
use crate::channel::layout::{BLOCKED_FLAG, Layout, PARENT_FLAG};
use crate::channel::memory::Memory;
use crate::channel::offer_queue::Claimer;
use crate::channel::sleep::Spinner;

#[derive(Debug, PartialEq, Eq)]
pub enum Claim {
    Call {
        block: u32,
        waited: bool,
    },
    /// Ask again when the bell rings.
    Sleep,
    End,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Sent {
    /// The parent's bell must be rung.
    pub wake_event_loop: bool,
    /// The parent is blocked, and its alarm must be rung.
    pub wake_blocked: bool,
    /// Some bytes are still to go. `flush` must be called until they have gone, or it gives `None`.
    pub backlog: bool,
}

/// A sleeping worker's timers may send at any time. So it waits for calls and for room with a flag
/// each, and sending lowers neither: the bell that it has been promised still rings.
pub struct WorkerSide {
    layout: Layout,
    worker: usize,
    claimer: Claimer,
    sender: Sender,
    /// The backlog holds part of a result.
    owes_result: bool,
    pub spinner: Spinner,
}

impl WorkerSide {
    pub fn new(layout: Layout, worker: usize) -> Self {
        WorkerSide {
            layout,
            worker,
            claimer: Claimer::new(worker as u32, layout.lane(worker), layout.lane(layout.workers)),
            sender: Sender::new(layout.ring(worker)),
            owes_result: false,
            spinner: Spinner::default(),
        }
    }

    /// Claims nothing while there is a backlog: the bell rings when there is room for that.
    pub fn claim(&mut self, memory: &impl Memory) -> Claim {
        if self.sender.has_backlog() {
            return Claim::Sleep;
        }
        let flag = self.layout.calls_flag(self.worker);
        let dismissed_at = self.layout.dismissed_at(self.worker);
        let mut waited = false;
        loop {
            flag.lower(memory);
            // Read first: a call handed out before the end must still be found.
            let ended = memory.load(dismissed_at, Acquire) != 0;
            if ended {
                self.claimer.ignore_shared();
            }
            if let Some(block) = self.claimer.claim(memory) {
                return Claim::Call { block, waited };
            }
            if ended {
                return Claim::End;
            }
            waited = true;
            let mut arrived =
                || self.claimer.has_offer(memory) || memory.load(dismissed_at, Acquire) != 0;
            if !self.spinner.wait(&mut arrived) && flag.sleep(memory, arrived) {
                return Claim::Sleep;
            }
        }
    }

    pub fn send(
        &mut self,
        memory: &impl Memory,
        kind: Kind,
        call: u32,
        span: Span,
        parts: MessageParts,
    ) -> Sent {
        self.sender.send(memory, kind, call, span, parts);
        self.owes_result |=
            matches!(kind, Kind::Returned | Kind::Threw) && self.sender.has_backlog();
        self.sent(memory)
    }

    /// Sends more of the backlog. `None` if the ring stays full: the bell rings when it has room.
    pub fn flush(&mut self, memory: &impl Memory) -> Option<Sent> {
        let mut arrived = || self.sender.has_room(memory);
        if !arrived()
            && !self.spinner.wait(&mut arrived)
            && self.layout.room_flag(self.worker).sleep(memory, arrived)
        {
            return None;
        }
        self.sender.flush(memory);
        Some(self.sent(memory))
    }

    fn sent(&mut self, memory: &impl Memory) -> Sent {
        if self.owes_result {
            let unsent = self.sender.backlog_len() as u64;
            memory.store(self.layout.unsent_at(self.worker), unsent, Relaxed);
            self.owes_result = unsent > 0;
        }
        memory.fence();
        let (wake_event_loop, wake_blocked) = (PARENT_FLAG.wake(memory), BLOCKED_FLAG.wake(memory));
        Sent { wake_event_loop, wake_blocked, backlog: self.sender.has_backlog() }
    }
}
