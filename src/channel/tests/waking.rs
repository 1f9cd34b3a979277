//! A parent and a worker that each sleep, send more than the ring holds, and wake the other. loom
//! reports a wake-up that is lost as a deadlock.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use loom::sync::atomic::{AtomicU64, fence};
use loom::sync::mpsc::{Receiver, Sender, channel};
use loom::thread;

use crate::channel::exchange::{Claim, ParentSide, WorkerSide};
use crate::channel::layout::{BLOCKED_FLAG, Layout, PARENT_FLAG};
use crate::channel::memory::Memory;
use crate::channel::sleep::Spinner;
use crate::channel::{Dismissal, Frame, Kind, MessageParts, Sent};

const LAYOUT: Layout = Layout { workers: 1, ring_bytes: 64 };
/// With its header, a frame of this length needs the ring twice.
const LARGE: usize = 40;

/// The ring's bytes have a test of their own. Here they would only multiply the interleavings.
struct Model {
    words: HashMap<usize, AtomicU64>,
    bytes: Mutex<[u8; LAYOUT.ring_bytes]>,
}

impl Model {
    fn new() -> Arc<Self> {
        let control = (LAYOUT.calls_flag(0).at..LAYOUT.deadline(0).at).step_by(8);
        let lanes = (0..2).flat_map(|lane| (0..6).map(move |word| LAYOUT.lane(lane).at + word * 8));
        let used = control
            .filter(|at| at % 128 < 32)
            .chain(lanes)
            .chain([PARENT_FLAG.at, BLOCKED_FLAG.at]);
        let words = used.map(|at| (at, AtomicU64::new(0))).collect();
        Arc::new(Model { words, bytes: Mutex::new([0; LAYOUT.ring_bytes]) })
    }
}

impl Memory for Model {
    fn load(&self, at: usize, order: Ordering) -> u64 {
        self.words[&at].load(order)
    }

    fn store(&self, at: usize, value: u64, order: Ordering) {
        self.words[&at].store(value, order);
    }

    fn replace(&self, at: usize, old: u64, new: u64) -> bool {
        self.words[&at].compare_exchange(old, new, Ordering::AcqRel, Ordering::Acquire).is_ok()
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    fn read(&self, at: usize, into: &mut [u8]) {
        let bytes = self.bytes.lock().unwrap();
        into.copy_from_slice(&bytes[at - LAYOUT.ring(0).data_at..][..into.len()]);
    }

    fn write(&self, at: usize, from: &[u8]) {
        let mut bytes = self.bytes.lock().unwrap();
        bytes[at - LAYOUT.ring(0).data_at..][..from.len()].copy_from_slice(from);
    }
}

/// What lib/worker's server and outbox do with their side.
struct Worker {
    memory: Arc<Model>,
    side: WorkerSide,
    bell: Receiver<()>,
    parent: Sender<()>,
    alarm: Sender<()>,
    blocked: bool,
}

impl Worker {
    fn send(&mut self, kind: Kind, len: usize) {
        let sent =
            self.side.send(&*self.memory, kind, 0, [0, 0], MessageParts::plain(&vec![7; len]));
        self.follow(Some(sent));
    }

    fn follow(&mut self, mut next: Option<Sent>) {
        while let Some(sent) = &next {
            if sent.wake_event_loop {
                let _ = self.parent.send(());
            }
            if sent.wake_blocked {
                let _ = self.alarm.send(());
            }
            if !sent.backlog {
                break;
            }
            next = self.side.flush(&*self.memory);
        }
        self.blocked = next.is_none();
    }

    /// Answers one call. The first time that it sleeps, a timer sends a frame of length `late`.
    fn serve(mut self, result: usize, mut late: Option<usize>) -> Receiver<()> {
        loop {
            match self.side.claim(&*self.memory) {
                Claim::Call { .. } => self.send(Kind::Returned, result),
                Claim::End => break,
                Claim::Sleep => {
                    if let Some(len) = late.take() {
                        self.send(Kind::UnattributedFailure, len);
                    }
                    self.bell.recv().unwrap();
                    if self.blocked {
                        let next = self.side.flush(&*self.memory);
                        self.follow(next);
                    }
                }
            }
        }
        self.bell
    }
}

struct Parent {
    memory: Arc<Model>,
    side: ParentSide,
    bell: Receiver<()>,
    alarm: Receiver<()>,
    blocked: bool,
    worker: Sender<()>,
    frames: Vec<(Kind, usize)>,
}

impl Parent {
    fn ring(&mut self) {
        while self.side.poll_wake(&*self.memory).is_some() {
            let _ = self.worker.send(());
        }
    }

    fn await_frame(&mut self, kind: Kind, len: usize) {
        while !self.frames.contains(&(kind, len)) {
            if self.blocked {
                self.side.block(&*self.memory, || self.alarm.recv().unwrap());
            } else if !self.side.wait(&*self.memory) {
                self.bell.recv().unwrap();
            }
            let mut into = [0; 2 * LARGE];
            let take = |frame: Frame| {
                self.frames.push((frame.kind, frame.len));
                true
            };
            self.side.receive(&*self.memory, 0, &mut into, take).unwrap();
            self.ring();
        }
    }

    fn call(&mut self) {
        self.side.offer(&*self.memory, 0, 0);
        self.ring();
    }
}

fn check(result: usize, late: Option<usize>, script: fn(&mut Parent)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(move || {
        let memory = Model::new();
        let ((to_parent, parent_bell), (to_worker, worker_bell)) = (channel(), channel());
        let (to_alarm, alarm) = channel();
        let mut parent = Parent {
            alarm,
            blocked: false,
            side: ParentSide::new(LAYOUT, &*memory),
            memory: memory.clone(),
            bell: parent_bell,
            worker: to_worker,
            frames: Vec::new(),
        };
        let side = WorkerSide::new(LAYOUT, 0);
        let mut worker = Worker {
            memory,
            side,
            bell: worker_bell,
            parent: to_parent,
            alarm: to_alarm,
            blocked: false,
        };
        (parent.side.spinner, worker.side.spinner) = (Spinner::never(), Spinner::never());
        let thread = thread::spawn(move || worker.serve(result, late));
        script(&mut parent);
        parent.side.dismiss(&*parent.memory, 0, Dismissal::Graceful);
        parent.ring();
        drop(thread.join().unwrap());
    });
}

#[test]
fn a_worker_that_sent_a_large_frame_in_its_sleep_hears_the_next_call() {
    check(0, Some(LARGE), |parent| {
        parent.await_frame(Kind::UnattributedFailure, LARGE);
        parent.call();
        parent.await_frame(Kind::Returned, 0);
    });
}

#[test]
fn a_worker_that_sleeps_on_a_full_ring_is_woken_even_if_a_timer_sends_the_rest() {
    check(LARGE, Some(0), |parent| {
        parent.call();
        parent.await_frame(Kind::UnattributedFailure, 0);
        parent.await_frame(Kind::Returned, LARGE);
    });
}

#[test]
fn a_parent_that_blocks_after_a_wait_in_its_event_loop_hears_each_piece_of_a_result() {
    check(LARGE, None, |parent| {
        parent.call();
        parent.side.wait(&*parent.memory);
        parent.blocked = true;
        parent.await_frame(Kind::Returned, LARGE);
    });
}
