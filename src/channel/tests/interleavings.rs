//! Tests offer queues, ring buffers, sleep flags and deadlines one at a time, under the thread
//! interleavings and memory reorderings that loom explores.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use loom::cell::UnsafeCell;
use loom::sync::atomic::{AtomicU8, AtomicU64, fence};
use loom::thread;

use crate::channel::deadline::Deadline;
use crate::channel::memory::Memory;
use crate::channel::offer_queue::{OfferConsumer, OfferProducer, OfferQueue};
use crate::channel::ring_buffer::{Reader, RingBuffer, Writer};
use crate::channel::sleep::SleepFlag;

/// A `Memory` for loom. Words and bytes are separate address spaces here. Each byte is paired with
/// an empty cell, through which loom detects a data race on that byte.
struct Model {
    words: Vec<AtomicU64>,
    bytes: Vec<(UnsafeCell<()>, AtomicU8)>,
}

// SAFETY: The cells hold no data, and loom runs only one of its threads at a time.
unsafe impl Sync for Model {}

/// Returns zeroed memory of the given sizes. The three offer queues from `queue` take 12 words.
fn model(words: usize, bytes: usize) -> Arc<Model> {
    Arc::new(Model {
        words: (0..words).map(|_| AtomicU64::new(0)).collect(),
        bytes: (0..bytes).map(|_| (UnsafeCell::new(()), AtomicU8::new(0))).collect(),
    })
}

impl Memory for Arc<Model> {
    fn load(&self, offset: usize, order: Ordering) -> u64 {
        self.words[offset / 8].load(order)
    }

    fn store(&self, offset: usize, value: u64, order: Ordering) {
        self.words[offset / 8].store(value, order);
    }

    fn compare_and_swap(&self, offset: usize, old: u64, new: u64) -> bool {
        self.words[offset / 8]
            .compare_exchange(old, new, Ordering::AcqRel, Ordering::Acquire)
            .is_ok()
    }

    fn fence(&self) {
        fence(Ordering::SeqCst);
    }

    unsafe fn read(&self, offset: usize, into: &mut [u8]) {
        for (into, (cell, byte)) in into.iter_mut().zip(&self.bytes[offset..]) {
            *into = cell.with(|_| byte.load(Ordering::Relaxed));
        }
    }

    unsafe fn write(&self, offset: usize, bytes: &[u8]) {
        for (&value, (cell, byte)) in bytes.iter().zip(&self.bytes[offset..]) {
            cell.with_mut(|_| byte.store(value, Ordering::Relaxed));
        }
    }
}

fn check(test: fn()) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(test);
}

/// Returns one of three offer queues with two entries each. Queues 0 and 1 belong to two workers,
/// and queue 2 is shared.
fn queue(index: usize) -> OfferQueue {
    OfferQueue { offset: index * 32, capacity: 2 }
}

fn claim_on_a_thread(memory: &Arc<Model>, worker: u32) -> thread::JoinHandle<Option<u32>> {
    let memory = memory.clone();
    thread::spawn(move || {
        OfferConsumer::new(worker, queue(worker as usize), queue(2)).claim(&memory)
    })
}

#[test]
fn an_offer_goes_to_one_worker_or_back_to_the_parent() {
    check(|| {
        let memory = model(12, 0);
        let mut shared = OfferProducer::new(queue(2));
        shared.offer(&memory, 7, 1);
        let workers = [0, 1].map(|worker| claim_on_a_thread(&memory, worker));
        let recalled = shared.recall(&memory);
        let claims = workers.map(|worker| worker.join().unwrap());
        match (recalled, claims, shared.take_claim(&memory)) {
            (true, [None, None], None)
            | (false, [Some(7), None], Some(0))
            | (false, [None, Some(7)], Some(1)) => {}
            outcome => panic!("{outcome:?}"),
        }
    });
}

#[test]
fn a_worker_gets_the_payload_of_the_offer_it_claims() {
    check(|| {
        let memory = model(12, 2);
        let worker = thread::spawn({
            let memory = memory.clone();
            move || {
                let block = OfferConsumer::new(0, queue(0), queue(2)).claim(&memory)?;
                let mut payload = [0];
                // SAFETY: The model stores its bytes in atomics. loom reports a race as a failure.
                unsafe { memory.read(block as usize, &mut payload) };
                Some(payload[0])
            }
        });
        let mut shared = OfferProducer::new(queue(2));
        // SAFETY: The model stores its bytes in atomics. loom reports a race as a failure.
        unsafe { memory.write(0, &[10]) };
        shared.offer(&memory, 0, 1);
        let recalled = shared.recall(&memory);
        if recalled {
            // SAFETY: As above.
            unsafe { memory.write(0, &[20]) };
            shared.offer(&memory, 0, 2);
        }
        match (recalled, worker.join().unwrap()) {
            (false, Some(10)) | (true, Some(20) | None) => {}
            outcome => panic!("{outcome:?}"),
        }
    });
}

#[test]
fn a_later_offer_on_the_other_queue_is_never_claimed_first() {
    fn race(first: usize, second: usize) {
        let memory = model(12, 0);
        let worker = claim_on_a_thread(&memory, 0);
        OfferProducer::new(queue(first)).offer(&memory, 1, 1);
        OfferProducer::new(queue(second)).offer(&memory, 2, 2);
        assert_ne!(worker.join().unwrap(), Some(2));
    }
    check(|| race(0, 2));
    check(|| race(2, 0));
}

#[test]
fn a_worker_that_is_laps_behind_finds_the_open_offer() {
    check(|| {
        let memory = model(12, 0);
        let mut shared = OfferProducer::new(queue(2));
        let mut busy = OfferConsumer::new(1, queue(1), queue(2));
        for block in 0..7 {
            shared.offer(&memory, block, block.into());
            assert_eq!((busy.claim(&memory), shared.take_claim(&memory)), (Some(block), Some(1)));
        }
        shared.offer(&memory, 7, 7);
        let lagging = claim_on_a_thread(&memory, 0);
        shared.offer(&memory, 8, 8);
        assert_eq!(lagging.join().unwrap(), Some(7));
    });
}

#[test]
fn a_ring_buffer_keeps_bytes_in_order_when_it_wraps() {
    check(|| {
        let memory = model(3, 2);
        let ring = RingBuffer {
            written_offset: 0,
            consumed_offset: 8,
            origin_offset: 16,
            data_offset: 0,
            capacity: 2,
        };
        // SAFETY: The ring buffer is new, and this is its only reader.
        let mut reader = unsafe { Reader::reset(ring, &memory) };
        let writer = thread::spawn({
            let memory = memory.clone();
            move || {
                // SAFETY: The ring buffer has just been reset, and this is its only writer.
                let mut writer = unsafe { Writer::new(ring) };
                let mut sent = 0;
                for end in [1, 3, 4] {
                    writer.rewind(&memory);
                    sent += writer.write(&memory, &[1, 2, 3, 4][sent..end]);
                    writer.publish(&memory);
                }
                sent
            }
        });
        let mut received = Vec::new();
        let mut read = || {
            reader.refresh(&memory).unwrap();
            let mut bytes = vec![0; reader.available()];
            reader.read(&memory, &mut bytes);
            reader.release(&memory);
            received.extend(bytes);
        };
        read();
        read();
        let sent = writer.join().unwrap();
        read();
        assert_eq!(received, [1, 2, 3, 4][..sent]);
    });
}

#[test]
fn a_sleeper_sees_the_message_or_is_woken() {
    check(|| {
        let memory = model(2, 0);
        let flag = SleepFlag { offset: 0 };
        let sleeper = thread::spawn({
            let memory = memory.clone();
            move || flag.prepare_to_sleep(&memory, || memory.load(8, Ordering::Acquire) == 1)
        });
        memory.store(8, 1, Ordering::Release);
        memory.fence();
        let woken = flag.take_request(&memory);
        assert!(!sleeper.join().unwrap() || woken);
    });
}

#[test]
fn a_call_either_meets_its_deadline_or_is_expired() {
    check(|| {
        let memory = model(1, 0);
        let deadline = Deadline { offset: 0 };
        deadline.set(&memory, 5);
        let worker = thread::spawn({
            let memory = memory.clone();
            move || deadline.finish(&memory, 5, 4)
        });
        let expired = deadline.expire(&memory, 5);
        assert_eq!((worker.join().unwrap(), deadline.is_overdue(&memory)), (!expired, expired));
    });
}
