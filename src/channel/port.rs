//! A worker's end of a segment.

use std::sync::atomic::Ordering::Acquire;
use std::time::{Duration, Instant};

use super::Error;
use super::allocator::Traffic;
use super::frame::{Kind, Parts, Sender};
use super::heap::Stored;
use super::lane::Claimer;
use super::layout::{ENDED_AT, Layout, MAGIC, MAGIC_AT, PARENT_FLAG, STARTUP_AT};
use super::memory::Memory;
use super::segment::Segment;
use super::sleep::{Flag, Spinner, Wish};

/// How long a stream of calls may keep a worker from its event loop.
const TURN: Duration = Duration::from_millis(1);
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
    flag: Flag,
    claimer: Claimer,
    sender: Sender,
    /// The call claimed last; at first, the start-up record.
    current: Stored,
    spinner: Spinner,
    /// Calls claimed since the last wait.
    streak: u64,
    traffic: Traffic,
    /// When the event loop last had a turn, unless it is having one.
    turn_began: Option<Instant>,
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
        let now = Instant::now();
        if now - *self.turn_began.get_or_insert(now) > TURN {
            self.turn_began = None;
            return Ok(Next::Yield);
        }
        let segment = &self.segment;
        self.flag.lower(segment);
        loop {
            // Read first: a call handed out before the end must still be found.
            let ended = segment.load(ENDED_AT, Acquire) != 0;
            if let Some(block) = self.claimer.claim(segment) {
                self.current = Stored::find(segment, self.layout.heap_at(), block)?;
                self.read(into)?;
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
                || self.claimer.has_offer(segment) || segment.load(ENDED_AT, Acquire) != 0;
            if !self.spinner.wait(&mut arrived) && self.flag.sleep(segment, Wish::Messages, arrived)
            {
                self.turn_began = None;
                return Ok(Next::Sleep);
            }
        }
    }

    /// Sends a frame about the current call.
    pub fn send(&mut self, kind: Kind, parts: Parts) -> Result<Sent, Error> {
        parts.checked_len()?;
        self.sender.send(&self.segment, kind, self.current.call, parts);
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
