//! Carries the parent's replies to a worker's requests. A request is a call of one of the parent's
//! functions, which the worker sends as a frame.
//!
//! Each reply is a block of the `heap`. In place of a call id, it holds the index of the reply
//! before it, and its control word holds a tag through which JavaScript finds the request. The
//! replies so form a list with no limit on its length, and neither side ever waits for room.
//! A worker releases a reply when it has read it, which lets the parent free that block.
//!
//! ```text
//! newest word:  | replies sent: 32 bits | index of the newest reply's block: 32 bits |
//! ```

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, Instant};

use super::Error;
use super::frame::MessageParts;
use super::heap::{Block, Heap, StoredCall};
use super::memory::Memory;
use super::segment::Segment;
use super::sleep::{SleepFlag, Spinner};

/// The bounds of one sleep of a worker that blocks for a reply. Of the supported systems only Linux
/// lets a process sleep until another process changes shared memory, so the worker polls.
const MIN_POLL_INTERVAL: Duration = Duration::from_micros(10);
const MAX_POLL_INTERVAL: Duration = Duration::from_millis(2);

/// The location of one worker's words. The counts wrap around.
#[derive(Debug, Clone, Copy)]
pub struct ReplyList {
    /// The word that the module's documentation shows, which the parent writes.
    pub newest_offset: usize,
    /// The number of replies that the worker has finished reading.
    pub released_offset: usize,
    /// Set while the worker waits for a reply in its event loop.
    pub flag: SleepFlag,
}

/// The parent's end of one worker's list.
pub struct ReplySender {
    list: ReplyList,
    sent: u32,
    /// The replies that the worker may still read, oldest first.
    blocks: VecDeque<Block>,
}

impl ReplySender {
    pub fn new(list: ReplyList) -> Self {
        ReplySender { list, sent: 0, blocks: VecDeque::new() }
    }

    /// Appends a reply. Returns true if the worker needs an event-loop wake-up.
    pub fn send(
        &mut self,
        segment: &Segment,
        heap: &mut Heap,
        tag: u64,
        parts: MessageParts,
    ) -> Result<bool, Error> {
        let previous = self.blocks.back().map_or(0, |block| block.index);
        let block = heap.store(segment, previous, parts)?;
        // SAFETY: The block has just been stored, and the worker has not learnt of it.
        unsafe {
            heap.set_control_word(segment, block, tag).inspect_err(|_| heap.free(segment, block))
        }?;
        self.blocks.push_back(block);
        self.sent = self.sent.wrapping_add(1);
        let newest = u64::from(self.sent) << 32 | u64::from(block.index);
        segment.store(self.list.newest_offset, newest, Release);
        segment.fence();
        Ok(self.list.flag.take_request(segment))
    }

    /// Frees the replies that the worker has finished reading.
    pub fn free_released(&mut self, segment: &Segment, heap: &mut Heap) {
        if self.blocks.is_empty() {
            return;
        }
        let released = segment.load(self.list.released_offset, Acquire) as u32;
        let unreleased = self.sent.wrapping_sub(released) as usize;
        for block in self.blocks.drain(..self.blocks.len().saturating_sub(unreleased)) {
            // SAFETY: The worker has said that it has finished with the block.
            unsafe { heap.free(segment, block) };
        }
    }

    /// Frees all replies, and prepares the list for the slot's next worker.
    ///
    /// # Safety
    ///
    /// The slot's previous worker has exited, and its replacement has not started.
    pub unsafe fn reset(&mut self, segment: &Segment, heap: &mut Heap) {
        for block in self.blocks.drain(..) {
            // SAFETY: The caller guarantees that the only reader is gone.
            unsafe { heap.free(segment, block) };
        }
        self.sent = 0;
        segment.store(self.list.newest_offset, 0, Release);
        segment.store(self.list.released_offset, 0, Release);
        self.list.flag.clear(segment);
    }
}

/// A worker's end of its list.
pub struct ReplyReceiver {
    list: ReplyList,
    heap_offset: usize,
    released: u32,
    /// The replies that have been found and not released. The oldest is last.
    found: Vec<StoredCall>,
    spinner: Spinner,
    /// When the worker began to block for the next reply.
    blocked_since: Option<Instant>,
}

impl ReplyReceiver {
    pub fn new(list: ReplyList, heap_offset: usize) -> Self {
        ReplyReceiver {
            list,
            heap_offset,
            released: 0,
            found: Vec::new(),
            spinner: Spinner::default(),
            blocked_since: None,
        }
    }

    /// Spins briefly, and returns true if there is a reply. If it returns false, the parent sends
    /// an event-loop wake-up with the next.
    pub fn wait(&mut self, segment: &Segment) -> bool {
        self.spin(segment) || !self.list.flag.prepare_to_sleep(segment, self.has_reply(segment))
    }

    /// Blocks until there is a reply, and returns false if about `limit` passes first. Each sleep
    /// is an eighth of the whole wait so far, which bounds both the delay and the use of CPU.
    pub fn block(&mut self, segment: &Segment, limit: Duration) -> bool {
        if self.blocked_since.is_none() && self.spin(segment) {
            return true;
        }
        let (start, has_reply) = (Instant::now(), self.has_reply(segment));
        let since = *self.blocked_since.get_or_insert(start);
        while !has_reply() && start.elapsed() < limit {
            std::thread::sleep((since.elapsed() / 8).clamp(MIN_POLL_INTERVAL, MAX_POLL_INTERVAL));
        }
        has_reply()
    }

    fn spin(&mut self, segment: &Segment) -> bool {
        let has_reply = self.has_reply(segment);
        has_reply() || self.spinner.wait(has_reply)
    }

    /// Returns a function that says whether a reply has been sent and not released.
    fn has_reply<'a>(&self, segment: &'a Segment) -> impl Fn() -> bool + use<'a> {
        let (offset, released) = (self.list.newest_offset, self.released);
        move || (segment.load(offset, Acquire) >> 32) as u32 != released
    }

    /// Returns the length of the oldest reply's payload, and copies that into `into` if it fits.
    pub fn read(&mut self, segment: &Segment, into: &mut [u8]) -> Result<usize, Error> {
        self.blocked_since = None;
        let reply = *self.oldest(segment)?;
        if let Some(into) = into.get_mut(..reply.len) {
            // SAFETY: `into` has the payload's length, and the reply has not been released.
            unsafe { reply.read(segment, into) }?;
        }
        Ok(reply.len)
    }

    /// Returns the oldest reply that has not been released. The parent leaves its block unchanged
    /// until then.
    pub fn oldest(&mut self, segment: &Segment) -> Result<&mut StoredCall, Error> {
        if self.found.is_empty() {
            self.list.flag.clear(segment);
            let newest = segment.load(self.list.newest_offset, Acquire);
            let (mut found, mut index) = (Vec::new(), newest as u32);
            for _ in 0..((newest >> 32) as u32).wrapping_sub(self.released) {
                // SAFETY: The parent wrote this block before the word above, and frees it only
                // once `release` has counted it.
                let reply = unsafe { StoredCall::find(segment, self.heap_offset, index) }?;
                index = reply.call;
                found.push(reply);
            }
            self.found = found;
        }
        self.found.last_mut().ok_or(Error::Damaged("a reply is missing"))
    }

    /// Lets the parent free the oldest reply, and returns that reply's tag.
    pub fn release(&mut self, segment: &Segment) -> Result<u64, Error> {
        // SAFETY: The reply has not been released yet.
        let tag = unsafe { self.oldest(segment)?.control_word(segment) }?;
        self.found.pop();
        self.released = self.released.wrapping_add(1);
        segment.store(self.list.released_offset, self.released.into(), Release);
        Ok(tag)
    }
}
