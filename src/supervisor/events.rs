//! What the supervisor reports to the parent's JavaScript, and the channel that carries it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;

use crossbeam_channel::{Receiver, Sender};

use crate::scheduler::WorkerId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event {
    /// A worker in this slot has exited. Node reports that too, but only through the event loop,
    /// so this event matters only to a parent that is blocked, or that has taken a kept worker.
    Exited(WorkerId),
    /// This worker's call has passed its deadline. JavaScript must reject the call, and only
    /// JavaScript can stop a thread. The event is sent again until the worker is replaced.
    Overdue(WorkerId),
}

const EVENTS_PER_WORKER: usize = 2;

impl Event {
    /// Returns a number below `EVENTS_PER_WORKER * workers` that no other event has.
    fn index(self) -> usize {
        match self {
            Event::Exited(worker) => EVENTS_PER_WORKER * worker,
            Event::Overdue(worker) => EVENTS_PER_WORKER * worker + 1,
        }
    }
}

/// Carries events from the supervisor's thread and from worker threads to JavaScript's thread.
///
/// JavaScript may not read for hours. An event that is already in the channel is therefore not sent
/// a second time, which bounds the channel and means that a sender never waits.
pub struct EventChannel {
    sender: Sender<Event>,
    receiver: Receiver<Event>,
    /// Whether each event is in the channel, by `Event::index`.
    is_queued: Vec<AtomicBool>,
}

impl EventChannel {
    pub fn new(workers: usize) -> Self {
        let capacity = EVENTS_PER_WORKER * workers;
        let (sender, receiver) = crossbeam_channel::bounded(capacity);
        let is_queued = (0..capacity).map(|_| AtomicBool::new(false)).collect();
        EventChannel { sender, receiver, is_queued }
    }

    pub fn send(&self, event: Event) {
        if !self.is_queued[event.index()].swap(true, SeqCst) {
            self.sender.try_send(event).expect("the channel has room for one of each event");
        }
    }

    pub fn try_recv(&self) -> Option<Event> {
        let event = self.receiver.try_recv().ok()?;
        self.is_queued[event.index()].store(false, SeqCst);
        Some(event)
    }
}

#[cfg(test)]
mod tests {
    use super::Event::{Exited, Overdue};
    use super::*;

    fn take_all(channel: &EventChannel) -> Vec<Event> {
        std::iter::from_fn(|| channel.try_recv()).collect()
    }

    #[test]
    fn unread_events_keep_their_order_and_do_not_pile_up() {
        let channel = EventChannel::new(2);
        let events = [Overdue(1), Exited(0), Exited(1), Overdue(0)];
        for event in events.repeat(1000) {
            channel.send(event);
        }
        assert_eq!(take_all(&channel), events);
    }

    #[test]
    fn an_event_that_has_been_read_can_be_sent_again() {
        let channel = EventChannel::new(1);
        for _ in 0..3 {
            channel.send(Exited(0));
            assert_eq!(take_all(&channel), [Exited(0)]);
        }
    }
}
