//! A worker's end of a segment.

use std::sync::atomic::Ordering::Acquire;

use super::allocator::Traffic;
use super::frame::{Kind, Parts, Sender};
use super::heap::Stored;
use super::lane::Claimer;
use super::layout::{Layout, MAGIC, MAGIC_AT, PARENT_FLAG, STARTUP_AT};
use super::memory::Memory;
use super::segment::Segment;
use super::sleep::{Flag, Spinner, Wish};
use super::{Error, os};

/// How many microseconds a stream of calls may keep a worker from its event loop.
const TURN: u64 = 1000;
/// A call that may be cut short, but has no timeout, is due this far on: some decades.
const FAR: u64 = 1 << 50;
/// This many calls without a wait between them are a stream.
const STREAM: u64 = 3;

#[derive(Debug, PartialEq, Eq)]
pub enum Next {
    /// A call is claimed. Its payload, this long, is in the buffer if it fits; see `read`.
    Call(usize),
    /// Ask again after a turn of the event loop.
    Yield,
    /// Ask again when the bell rings.
    Sleep,
    End,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Sent {
    /// The parent's bell must be rung.
    pub ring: bool,
    /// Some bytes are still to go; see `flush`.
    pub backlog: bool,
}

pub struct Port {
    segment: Segment,
    layout: Layout,
    worker: usize,
    flag: Flag,
    /// When the current call began to run.
    began: u64,
    /// The last deadline set. It differs from the one before, and so names its call.
    due: u64,
    claimer: Claimer,
    sender: Sender,
    /// The call claimed last; at first, the start-up record.
    current: Stored,
    spinner: Spinner,
    /// Calls claimed since the last wait.
    streak: u64,
    traffic: Traffic,
    /// When the event loop last had a turn, unless it is having one.
    turn_began: Option<u64>,
}

impl Port {
    pub fn open(address: &str, workers: usize, worker: usize) -> Result<Self, Error> {
        let layout = Layout { workers };
        let segment = Segment::open(address, layout.mapped_bytes())?;
        if segment.load(MAGIC_AT, Acquire) != MAGIC || worker >= workers {
            return Err(Error::Damaged("this is not the segment of this worker's farm"));
        }
        let startup = segment.load(STARTUP_AT, Acquire) as u32;
        Ok(Port {
            current: Stored::find(&segment, layout.heap_at(), startup)?,
            segment,
            layout,
            worker,
            began: 0,
            due: 0,
            flag: layout.flag(worker),
            claimer: Claimer::new(worker as u32, layout.lane(worker), layout.lane(workers)),
            sender: Sender::new(layout.ring(worker)),
            spinner: Spinner::default(),
            streak: 0,
            traffic: Traffic::default(),
            turn_began: None,
        })
    }

    pub fn payload_len(&self) -> usize {
        self.current.len
    }

    /// Copies the current payload, if it fits.
    pub fn read(&self, into: &mut [u8]) -> Result<(), Error> {
        into.get_mut(..self.current.len)
            .map_or(Ok(()), |into| self.current.read(&self.segment, into))
    }

    /// Fills `into` with the next of the current call's attached bytes.
    pub fn read_attachment(&mut self, into: &mut [u8]) -> Result<(), Error> {
        self.traffic.count(into.len());
        self.current.read_attachment(&self.segment, into)
    }

    pub fn next(&mut self, into: &mut [u8]) -> Result<Next, Error> {
        let mut now = os::now();
        let dismissed_at = self.layout.dismissed_at(self.worker);
        if now.wrapping_sub(*self.turn_began.get_or_insert(now)) > TURN {
            self.turn_began = None;
            return Ok(Next::Yield);
        }
        let segment = &self.segment;
        self.flag.lower(segment);
        loop {
            // Read first: a call handed out before the end must still be found.
            let ended = segment.load(dismissed_at, Acquire) != 0;
            if ended {
                self.claimer.ignore_shared();
            }
            if let Some(block) = self.claimer.claim(segment) {
                self.current = Stored::find(segment, self.layout.heap_at(), block)?;
                self.read(into)?;
                self.began = now;
                self.streak += 1;
                if self.streak == STREAM {
                    self.spinner.reset();
                }
                return Ok(Next::Call(self.current.len));
            }
            if ended {
                return Ok(Next::End);
            }
            self.streak = 0;
            let mut arrived =
                || self.claimer.has_offer(segment) || segment.load(dismissed_at, Acquire) != 0;
            if !self.spinner.wait(&mut arrived) && self.flag.sleep(segment, Wish::Messages, arrived)
            {
                self.turn_began = None;
                return Ok(Next::Sleep);
            }
            now = os::now();
        }
    }

    /// Starts the clock of the current call, which the parent may then also cut short.
    pub fn start_clock(&mut self, timeout: u64) {
        let due = os::now() + timeout.min(FAR);
        self.due = due + u64::from(due == self.due);
        self.layout.deadline(self.worker).set(&self.segment, self.due);
    }

    /// False if the call is late. Nothing more may then be sent or claimed.
    pub fn stop_clock(&self) -> bool {
        self.layout.deadline(self.worker).meet(&self.segment, self.due, os::now())
    }

    /// What the parent has signalled about the current call.
    pub fn signal(&self) -> Result<u64, Error> {
        self.current.signal(&self.segment)
    }

    /// Sends a frame about the current call.
    pub fn send(&mut self, kind: Kind, parts: Parts) -> Result<Sent, Error> {
        parts.checked_len()?;
        let now = os::now();
        if kind == Kind::Ready {
            self.began = now;
        }
        self.sender.send(&self.segment, kind, self.current.call, [self.began, now], parts);
        Ok(self.sent())
    }

    /// Sends more of the backlog. `None` if the ring stays full: the bell rings when it has room.
    pub fn flush(&mut self) -> Option<Sent> {
        let segment = &self.segment;
        self.flag.lower(segment);
        let mut arrived = || self.sender.has_room(segment);
        if !arrived()
            && !self.spinner.wait(&mut arrived)
            && self.flag.sleep(segment, Wish::Room, arrived)
        {
            return None;
        }
        self.sender.flush(segment);
        Some(self.sent())
    }

    fn sent(&self) -> Sent {
        self.segment.fence();
        let ring = PARENT_FLAG.wake(&self.segment, Wish::Messages);
        Sent { ring, backlog: self.sender.has_backlog() }
    }
}
