//! Runs both halves of the protocol together under loom. The parent and the worker sleep and wake
//! each other, and the worker sends frames that do not fit in its ring buffer. loom reports a lost
//! wake-up as a deadlock.

use std::collections::HashMap;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use loom::sync::atomic::{AtomicU64, fence};
use loom::sync::mpsc::{Receiver, Sender, channel};
use loom::thread;

use crate::channel::layout::{BLOCKED_FLAG, EVENT_LOOP_FLAG, Layout};
use crate::channel::memory::Memory;
use crate::channel::protocol::{Claim, ParentProtocol, WorkerProtocol};
use crate::channel::sleep::Spinner;
use crate::channel::{Dismissal, Frame, FrameKind, MessageParts, Sent};

const LAYOUT: Layout = Layout { workers: 1, ring_bytes: 64 };
/// With its header, a payload of this length does not fit in the ring buffer at once.
const LARGE_BYTES: usize = 40;

/// A `Memory` in which loom tracks only the words. The ring buffer's bytes are tested in
/// `interleavings`, and tracking them here would only multiply the cases.
struct Model {
    words: HashMap<usize, AtomicU64>,
    bytes: Mutex<[u8; LAYOUT.ring_bytes]>,
}

impl Model {
    fn new() -> Arc<Self> {
        // The model has only the words that these tests touch: the first four of each 128-byte
        // cache line of the slot header up to the deadline (see `layout`), three two-word entries
        // in each of the two offer queues, and the parent's two flags.
        let slot_header = (LAYOUT.calls_flag(0).offset..LAYOUT.deadline(0).offset).step_by(8);
        let queues = (0..2)
            .flat_map(|queue| (0..6).map(move |word| LAYOUT.offer_queue(queue).offset + word * 8));
        let used = slot_header
            .filter(|offset| offset % 128 < 32)
            .chain(queues)
            .chain([EVENT_LOOP_FLAG.offset, BLOCKED_FLAG.offset]);
        let words = used.map(|offset| (offset, AtomicU64::new(0))).collect();
        Arc::new(Model { words, bytes: Mutex::new([0; LAYOUT.ring_bytes]) })
    }
}

impl Memory for Model {
    fn load(&self, offset: usize, order: Ordering) -> u64 {
        self.words[&offset].load(order)
    }

    fn store(&self, offset: usize, value: u64, order: Ordering) {
        self.words[&offset].store(value, order);
    }

    fn compare_and_swap(&self, offset: usize, old: u64, new: u64) -> bool {
        self.words[&offset].compare_exchange(old, new, Ordering::AcqRel, Ordering::Acquire).is_ok()
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    unsafe fn read(&self, offset: usize, into: &mut [u8]) {
        let bytes = self.bytes.lock().unwrap();
        into.copy_from_slice(&bytes[offset - LAYOUT.ring_buffer(0).data_offset..][..into.len()]);
    }

    unsafe fn write(&self, offset: usize, from: &[u8]) {
        let mut bytes = self.bytes.lock().unwrap();
        bytes[offset - LAYOUT.ring_buffer(0).data_offset..][..from.len()].copy_from_slice(from);
    }
}

/// Drives a `WorkerProtocol` as lib/worker/call-loop.ts and lib/worker/outbox.ts do. Each kind of
/// wake-up is a message on a loom channel.
struct Worker {
    memory: Arc<Model>,
    protocol: WorkerProtocol,
    event_loop_wakeup: Receiver<()>,
    parent_event_loop: Sender<()>,
    blocking_wakeup: Sender<()>,
    is_waiting_for_room: bool,
}

impl Worker {
    fn send(&mut self, kind: FrameKind, len: usize) {
        let sent = self.protocol.send(
            &*self.memory,
            kind,
            0,
            [0, 0],
            MessageParts::without_attachments(&vec![7; len]),
        );
        self.wake_parent_and_flush(Some(sent.unwrap()));
    }

    fn wake_parent_and_flush(&mut self, mut next: Option<Sent>) {
        while let Some(sent) = &next {
            if sent.wake_event_loop {
                let _ = self.parent_event_loop.send(());
            }
            if sent.wake_blocked {
                let _ = self.blocking_wakeup.send(());
            }
            if !sent.backlog {
                break;
            }
            next = self.protocol.flush(&*self.memory);
        }
        self.is_waiting_for_room = next.is_none();
    }

    /// Answers calls until the worker is dismissed. The first time that the worker sleeps, a
    /// simulated timer sends a frame of `timer_frame_len` bytes. Returns the receiver of wake-ups,
    /// so that it stays open until the thread is joined.
    fn serve(mut self, result_len: usize, mut timer_frame_len: Option<usize>) -> Receiver<()> {
        loop {
            match self.protocol.claim(&*self.memory) {
                Claim::Call { .. } => self.send(FrameKind::Returned, result_len),
                Claim::End => break,
                Claim::Sleep => {
                    if let Some(len) = timer_frame_len.take() {
                        self.send(FrameKind::UnattributedFailure, len);
                    }
                    self.event_loop_wakeup.recv().unwrap();
                    if self.is_waiting_for_room {
                        let next = self.protocol.flush(&*self.memory);
                        self.wake_parent_and_flush(next);
                    }
                }
            }
        }
        self.event_loop_wakeup
    }
}

/// Drives a `ParentProtocol`, as a parent in its event loop or, with `is_blocked`, in a blocking
/// call.
struct Parent {
    memory: Arc<Model>,
    protocol: ParentProtocol,
    event_loop_wakeup: Receiver<()>,
    blocking_wakeup: Receiver<()>,
    is_blocked: bool,
    worker: Sender<()>,
    frames: Vec<(FrameKind, usize)>,
}

impl Parent {
    fn wake_workers(&mut self) {
        while self.protocol.poll_wake(&*self.memory).is_some() {
            let _ = self.worker.send(());
        }
    }

    fn await_frame(&mut self, kind: FrameKind, len: usize) {
        while !self.frames.contains(&(kind, len)) {
            if self.is_blocked {
                self.protocol.block(&*self.memory, || self.blocking_wakeup.recv().unwrap());
            } else if !self.protocol.wait(&*self.memory) {
                self.event_loop_wakeup.recv().unwrap();
            }
            let mut into = [0; 2 * LARGE_BYTES];
            let on_frame = |frame: Frame| {
                self.frames.push((frame.kind, frame.len));
                true
            };
            self.protocol.receive(&*self.memory, 0, &mut into, on_frame).unwrap();
            self.wake_workers();
        }
    }

    /// Offers heap block 0 on the worker's own queue.
    fn call(&mut self) {
        // SAFETY: The worker of this test never reads the heap block that the offer names.
        unsafe { self.protocol.offer(&*self.memory, 0, 0) };
        self.wake_workers();
    }
}

/// Runs `script` as the parent of one worker. See `Worker::serve` for the two lengths.
fn check(result_len: usize, timer_frame_len: Option<usize>, script: fn(&mut Parent)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(2);
    builder.check(move || {
        let memory = Model::new();
        let ((to_parent, parent_wakeup), (to_worker, worker_wakeup)) = (channel(), channel());
        let (to_blocked_parent, blocking_wakeup) = channel();
        let mut parent = Parent {
            blocking_wakeup,
            is_blocked: false,
            // SAFETY: The memory is new, and only this parent and the worker below use it.
            protocol: unsafe { ParentProtocol::new(LAYOUT, &*memory) },
            memory: memory.clone(),
            event_loop_wakeup: parent_wakeup,
            worker: to_worker,
            frames: Vec::new(),
        };
        // SAFETY: This is the only worker, and it has the parent's memory and layout.
        let protocol = unsafe { WorkerProtocol::new(LAYOUT, 0) };
        let mut worker = Worker {
            memory,
            protocol,
            event_loop_wakeup: worker_wakeup,
            parent_event_loop: to_parent,
            blocking_wakeup: to_blocked_parent,
            is_waiting_for_room: false,
        };
        (parent.protocol.spinner, worker.protocol.spinner) = (Spinner::never(), Spinner::never());
        let thread = thread::spawn(move || worker.serve(result_len, timer_frame_len));
        script(&mut parent);
        parent.protocol.dismiss(&*parent.memory, 0, Dismissal::Graceful);
        parent.wake_workers();
        drop(thread.join().unwrap());
    });
}

#[test]
fn a_worker_whose_timer_sent_a_large_frame_is_woken_for_the_next_call() {
    check(0, Some(LARGE_BYTES), |parent| {
        parent.await_frame(FrameKind::UnattributedFailure, LARGE_BYTES);
        parent.call();
        parent.await_frame(FrameKind::Returned, 0);
    });
}

#[test]
fn a_worker_that_sleeps_on_a_full_ring_is_woken_even_if_a_timer_sends_the_rest() {
    check(LARGE_BYTES, Some(0), |parent| {
        parent.call();
        parent.await_frame(FrameKind::UnattributedFailure, 0);
        parent.await_frame(FrameKind::Returned, LARGE_BYTES);
    });
}

#[test]
fn a_parent_that_blocks_after_an_event_loop_wait_is_woken_for_each_piece_of_a_result() {
    check(LARGE_BYTES, None, |parent| {
        parent.call();
        parent.protocol.wait(&*parent.memory);
        parent.is_blocked = true;
        parent.await_frame(FrameKind::Returned, LARGE_BYTES);
    });
}
