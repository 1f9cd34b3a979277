//! Tests frames, the heap and the opening of an endpoint on a real segment. A segment panics on any
//! access out of bounds, so these tests also show that damaged bytes cause no such access.

use std::sync::atomic::Ordering::Release;

use proptest::collection::vec;
use proptest::prelude::*;

use crate::channel::frame::{FrameKind, MessageParts, Received, Receiver, Sender};
use crate::channel::heap::{Heap, StoredCall};
use crate::channel::memory::Memory;
use crate::channel::ring_buffer::RingBuffer;
use crate::channel::segment::Segment;
use crate::channel::{Error, MAX_MESSAGE, ParentEndpoint, WorkerEndpoint};

const RING: RingBuffer = RingBuffer {
    written_offset: 0,
    consumed_offset: 8,
    origin_offset: 16,
    data_offset: 24,
    capacity: 128,
};

/// Returns a segment of 152 mapped bytes, which is just enough for `RING`. The heap's tests use the
/// same segment for a heap at offset 0.
fn segment() -> Segment {
    Segment::create(RING.data_offset + RING.capacity).unwrap().0
}

// The contracts of the functions wrapped below exist to prevent data races. Each test keeps its
// segment on one thread, so it may even break the protocol on purpose.

fn new_receiver(segment: &Segment) -> Receiver {
    // SAFETY: No other thread has the segment.
    unsafe { Receiver::reset(RING, segment) }
}

fn new_sender() -> Sender {
    // SAFETY: No other thread has the segment.
    unsafe { Sender::new(RING) }
}

fn new_heap() -> Heap {
    // SAFETY: No other thread has the segment.
    unsafe { Heap::new(0) }
}

fn find(segment: &Segment, index: u32) -> Result<StoredCall, Error> {
    // SAFETY: No other thread has the segment.
    unsafe { StoredCall::find(segment, 0, index) }
}

fn read(stored: StoredCall, segment: &Segment, into: &mut [u8]) -> Result<(), Error> {
    // SAFETY: No other thread has the segment.
    unsafe { stored.read(segment, into) }
}

/// Receives every complete frame, as its call id and its payload followed by its attachments.
fn drain(receiver: &mut Receiver, segment: &Segment) -> Result<Vec<(u32, Vec<u8>)>, Error> {
    let (mut frames, mut buffer) = (Vec::new(), Vec::new());
    receiver.refresh(segment)?;
    loop {
        match receiver.receive(segment, &mut buffer)? {
            Received::Frame(frame) => {
                let mut attached = vec![0; frame.attachments_len];
                receiver.read_attachment(segment, &mut attached)?;
                assert!(receiver.read_attachment(segment, &mut [0]).is_err());
                frames.push((frame.call, [&buffer[..frame.len], &attached].concat()));
            }
            Received::BufferTooSmall(len) => buffer.resize(len, 0),
            Received::Nothing => break,
        }
    }
    receiver.release(segment);
    Ok(frames)
}

proptest! {
    #![proptest_config(crate::seeded(1000))]

    #[test]
    fn messages_of_any_size_arrive_whole(sends in vec((vec(any::<u8>(), 0..300), any::<bool>()), 0..12)) {
        let segment = segment();
        let mut receiver = new_receiver(&segment);
        let mut sender = new_sender();
        let mut received = Vec::new();
        for (call, (payload, read_now)) in (0..).zip(&sends) {
            let (payload, attached) = payload.split_at(payload.len() / (call as usize % 3 + 1));
            sender.send(&segment, FrameKind::Custom, call, [0; 2], MessageParts { payload, attachments: &[attached] }).unwrap();
            if *read_now {
                received.extend(drain(&mut receiver, &segment).unwrap());
            }
        }
        // Each round moves part of the backlog, and 300 rounds are more than any case needs.
        for _ in 0..300 {
            sender.flush(&segment);
            received.extend(drain(&mut receiver, &segment).unwrap());
        }
        prop_assert_eq!(received, (0..).zip(sends.into_iter().map(|it| it.0)).collect::<Vec<_>>());
    }

    #[test]
    fn a_frame_whose_body_is_dropped_still_arrives_and_spares_the_others(
        lens in vec(0..300usize, 0..12),
        limit in 1..300usize,
    ) {
        let segment = segment();
        let (mut receiver, mut sender) = (new_receiver(&segment), new_sender());
        for (call, &len) in (0..).zip(&lens) {
            let parts = MessageParts { payload: &vec![call as u8; len], attachments: &[&[9; 5]] };
            sender.send(&segment, FrameKind::Returned, call, [0; 2], parts).unwrap();
        }
        let (mut buffer, mut received) = (vec![0; limit], Vec::new());
        for _ in 0..300 {
            sender.flush(&segment);
            receiver.refresh(&segment).unwrap();
            match receiver.receive(&segment, &mut buffer).unwrap() {
                Received::Frame(frame) => {
                    receiver.read_attachment(&segment, &mut vec![0; frame.attachments_len]).unwrap();
                    received.push((frame.call, buffer[..frame.len].to_vec(), frame.dropped_len));
                }
                Received::BufferTooSmall(len) => receiver.drop_body_if_at_least(len),
                Received::Nothing => {}
            }
            receiver.release(&segment);
        }
        let expected = (0..).zip(lens).map(|(call, len)| {
            if len > limit { (call, vec![], len + 5) } else { (call, vec![call as u8; len], 0) }
        });
        prop_assert_eq!(received, Vec::from_iter(expected));
    }

    #[test]
    fn damaged_bytes_give_an_error_or_frames_within_what_was_written(
        bytes in vec(prop_oneof![3 => Just(0u8), 2 => 0..8u8, 1 => any::<u8>()], 128),
        written in prop_oneof![4 => 0..150u64, 1 => any::<u64>()],
    ) {
        let segment = segment();
        let mut receiver = new_receiver(&segment);
        // SAFETY: No other thread has the segment.
        unsafe { segment.write(RING.data_offset, &bytes) };
        segment.store(RING.written_offset, written, Release);
        match drain(&mut receiver, &segment) {
            Ok(frames) => {
                // Each frame has a header of 32 bytes.
                let total: usize = frames.iter().map(|(_, payload)| 32 + payload.len()).sum();
                prop_assert!(total as u64 <= written && written <= 128);
            }
            Err(error) => prop_assert!(matches!(error, Error::Damaged(_))),
        }
    }

    #[test]
    fn a_damaged_block_is_an_error_or_lies_within_the_file(header: [u8; 8], index in 0..4u32) {
        // Block `index` starts at byte `index * 64`, and has a header of 16 bytes. So `header`
        // damages block 1, and block 3 lies past the end of the segment.
        let segment = segment();
        // SAFETY: No other thread has the segment.
        unsafe { segment.write(64, &header) };
        if let Ok(stored) = find(&segment, index) {
            prop_assert!(stored.len <= MAX_MESSAGE && index < 3);
            let mut payload = vec![0; stored.len.min(4096)];
            let fits = index as usize * 64 + 16 + payload.len() <= 152;
            prop_assert_eq!(read(stored, &segment, &mut payload).is_ok(), fits);
        }
    }
}

#[test]
fn reset_discards_a_dead_workers_partial_frame() {
    let segment = segment();
    let mut receiver = new_receiver(&segment);
    new_sender()
        .send(
            &segment,
            FrameKind::Returned,
            1,
            [0; 2],
            MessageParts::without_attachments(&[1; 200]),
        )
        .unwrap();
    assert_eq!(drain(&mut receiver, &segment).unwrap(), []);
    receiver = new_receiver(&segment);
    new_sender()
        .send(&segment, FrameKind::Returned, 2, [0; 2], MessageParts::without_attachments(&[2; 3]))
        .unwrap();
    assert_eq!(drain(&mut receiver, &segment).unwrap(), [(2, vec![2; 3])]);
}

#[test]
fn attachments_that_nobody_reads_are_skipped() {
    let segment = segment();
    let mut receiver = new_receiver(&segment);
    let mut sender = new_sender();
    sender
        .send(
            &segment,
            FrameKind::Custom,
            1,
            [0; 2],
            MessageParts { payload: &[], attachments: &[&[1; 9]] },
        )
        .unwrap();
    sender
        .send(&segment, FrameKind::Custom, 2, [0; 2], MessageParts::without_attachments(&[2]))
        .unwrap();
    receiver.refresh(&segment).unwrap();
    assert!(matches!(receiver.receive(&segment, &mut []), Ok(Received::Frame(_))));
    assert_eq!(drain(&mut receiver, &segment).unwrap(), [(2, vec![2])]);
}

#[test]
fn a_block_in_the_overflow_is_readable_until_it_is_freed() {
    let segment = segment();
    let mut heap = new_heap();
    let block = heap.store(&segment, 9, MessageParts::without_attachments(&[5; 10_000])).unwrap();
    let stored = find(&segment, block.index).unwrap();
    let mut payload = vec![0; stored.len];
    read(stored, &segment, &mut payload).unwrap();
    assert_eq!((stored.call, &payload[..]), (9, &[5; 10_000][..]));
    // SAFETY: The block is live, and no other thread has the segment.
    unsafe { heap.free(&segment, block) };
    assert!(read(stored, &segment, &mut payload).is_err());
}

#[test]
fn free_lists_are_reclaimed_before_a_block_overflows_the_mapping() {
    let bytes = 4 << 20;
    let (segment, _) = Segment::create(bytes).unwrap();
    let mut heap = new_heap();
    let held = heap.store(&segment, 0, MessageParts::without_attachments(&[1; 100])).unwrap();
    for len in [1000, 900, 800, 700, 2000, 1 << 20] {
        let store =
            |_| heap.store(&segment, 1, MessageParts::without_attachments(&vec![2; len])).unwrap();
        for block in Vec::from_iter((0..(3 << 20) / len).map(store)) {
            assert!(block.index as usize * 64 + len < bytes, "{len} bytes lie past the mapping");
            // SAFETY: The block is live, and no other thread has the segment.
            unsafe { heap.free(&segment, block) };
        }
    }
    let mut payload = [0; 100];
    read(find(&segment, held.index).unwrap(), &segment, &mut payload).unwrap();
    assert_eq!(payload, [1; 100]);
}

#[test]
fn a_worker_refuses_a_segment_that_does_not_match_its_farm() {
    let parent = ParentEndpoint::create(2, b"start").unwrap();
    let (_blank, blank_address) = Segment::create(1 << 26).unwrap();
    let (_, wakeup_address) = parent.address().split_once('|').unwrap();
    // SAFETY: The descriptors in both addresses stay open, and no other thread has the segments.
    unsafe {
        assert_eq!(WorkerEndpoint::open(parent.address(), 2, 1).unwrap().payload_len(), 5);
        assert!(WorkerEndpoint::open(parent.address(), 2, 2).is_err());
        assert!(WorkerEndpoint::open(parent.address(), 3, 0).is_err());
        let blank = WorkerEndpoint::open(&format!("{blank_address}|{wakeup_address}"), 1, 0);
        assert!(blank.err().unwrap().to_string().contains("not the segment of this worker's farm"));
    }
}
