//! A worker's end of a segment.

use std::sync::atomic::Ordering::Acquire;

use super::Error;
use super::exchange::{Claim, Sent, WorkerSide};
use super::frame::{Kind, MessageParts};
use super::heap::Stored;
use super::layout::{Dismissal, Layout, MAGIC, MAGIC_AT, STARTUP_AT};
use super::malloc_tuning::Traffic;
use super::memory::Memory;
use super::segment::Segment;
use crate::os;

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

pub struct WorkerEndpoint {
    segment: Segment,
    alarm: os::BlockingWakeup,
    layout: Layout,
    worker: usize,
    side: WorkerSide,
    /// When the current call began to run.
    began: u64,
    /// The last deadline set. It differs from the one before, and so names its call.
    due: u64,
    /// The call claimed last; at first, the start-up record.
    current: Stored,
    /// Calls claimed since the last wait.
    streak: u64,
    traffic: Traffic,
    /// When the event loop last had a turn, unless it is having one.
    turn_began: Option<u64>,
}

impl WorkerEndpoint {
    pub fn open(address: &str, workers: usize, worker: usize) -> Result<Self, Error> {
        let layout = Layout::new(workers);
        let (file, alarm) =
            address.split_once('|').ok_or(Error::Damaged("the address is of another version"))?;
        let segment = Segment::open(file, layout.mapped_bytes())?;
        if segment.load(MAGIC_AT, Acquire) != MAGIC || worker >= workers {
            return Err(Error::Damaged("this is not the segment of this worker's farm"));
        }
        let startup = segment.load(STARTUP_AT, Acquire) as u32;
        Ok(WorkerEndpoint {
            current: Stored::find(&segment, layout.heap_at(), startup)?,
            segment,
            alarm: os::BlockingWakeup::open(alarm)?,
            layout,
            worker,
            began: 0,
            due: 0,
            side: WorkerSide::new(layout, worker),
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
        let now = os::now();
        if now.wrapping_sub(*self.turn_began.get_or_insert(now)) > TURN {
            self.turn_began = None;
            return Ok(Next::Yield);
        }
        match self.side.claim(&self.segment) {
            Claim::Call { block, waited } => {
                self.current = Stored::find(&self.segment, self.layout.heap_at(), block)?;
                self.read(into)?;
                (self.began, self.streak) =
                    if waited { (os::now(), 1) } else { (now, self.streak + 1) };
                if self.streak == STREAM {
                    self.side.spinner.reset();
                }
                Ok(Next::Call(self.current.len))
            }
            Claim::Sleep => {
                (self.turn_began, self.streak) = (None, 0);
                Ok(Next::Sleep)
            }
            Claim::End => Ok(Next::End),
        }
    }

    /// Starts the clock of the current call, which the parent may then also cut short.
    pub fn start_clock(&mut self, timeout: u64) {
        let due = os::now() + timeout.min(FAR);
        self.due = due + u64::from(due == self.due);
        let deadline = self.layout.deadline(self.worker);
        deadline.set_grace_until(&self.segment, 0);
        deadline.set(&self.segment, self.due);
    }

    /// Gives this worker `grace` to leave by itself if the current call is late.
    pub fn request_grace_period(&self, grace: u64) {
        self.layout.deadline(self.worker).set_grace_until(&self.segment, self.due + grace.min(FAR));
    }

    /// Until the current call is late.
    pub fn time_left(&self) -> u64 {
        (self.due + 1).saturating_sub(os::now())
    }

    /// False if the call is late. Nothing more may then be sent or claimed.
    pub fn stop_clock(&self) -> bool {
        self.layout.deadline(self.worker).meet(&self.segment, self.due, os::now())
    }

    /// What the parent has signalled about the current call.
    pub fn control_word(&self) -> Result<u64, Error> {
        self.current.signal(&self.segment)
    }

    /// Sends a frame about the current call.
    pub fn send(&mut self, kind: Kind, parts: MessageParts) -> Result<Sent, Error> {
        parts.checked_len()?;
        let now = os::now();
        if kind == Kind::Ready {
            self.began = now;
        }
        let sent = self.side.send(&self.segment, kind, self.current.call, [self.began, now], parts);
        Ok(self.announce(sent))
    }

    /// Sends more of the backlog. `None` if the ring stays full: the bell rings when it has room.
    pub fn flush(&mut self) -> Option<Sent> {
        self.side.flush(&self.segment).map(|sent| self.announce(sent))
    }

    pub fn is_parent_exiting(&self) -> bool {
        let dismissal = self.segment.load(self.layout.dismissed_at(self.worker), Acquire);
        dismissal == Dismissal::ParentExiting as u64
    }

    fn announce(&self, sent: Sent) -> Sent {
        if sent.wake_blocked {
            self.alarm.wake();
        }
        sent
    }
}
