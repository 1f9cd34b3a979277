//! Keeps, takes, lists and ends kept workers. This file runs in a parent, or in the command
//! `soft-assert-workers`. Every step blocks, because a parent's event loop may not be running.

use std::io;
use std::time::{Duration, Instant};

use super::dependencies::StampCache;
use super::limits::Limits;
use super::protocol::{DONE, EXIT_TIMEOUT, KEEP, LEAVE, REPLY_TIMEOUT, TAKE};
use super::record::Record;
use super::{Dependencies, Folder, Identity, NoteKind, Ticket, wall_clock_ms};
use crate::os::{self, Connection, Handle};

/// How long a farm waits for a kept worker's first answer. The wait is halved after each worker that
/// gives none, so all of them together cost at most twice this.
const FIRST_ANSWER_TIMEOUT: Duration = Duration::from_millis(300);
const MIN_ANSWER_TIMEOUT: Duration = Duration::from_millis(1);
/// The workers that a farm takes within this time share one look at their files.
const STAMP_CACHE_LIFE: Duration = Duration::from_millis(200);
/// A note names this many differences at most.
const MAX_NAMED_DIFFERENCES: usize = 5;

/// A worker that has agreed to serve this parent. It exits if this is dropped before `hand_over`.
pub struct TakenWorker {
    connection: Connection,
    pub methods: Option<Vec<String>>,
    /// The reading ends of the worker's stdout and stderr.
    pub output_pipes: Vec<Handle>,
}

impl TakenWorker {
    pub fn pid(&self) -> u32 {
        self.connection.peer_pid()
    }

    /// Sends the worker what a new one would get from its command line and inherit.
    pub fn hand_over(mut self, text: &str, handles: &[Handle]) -> io::Result<()> {
        request(&mut self.connection, text, handles, REPLY_TIMEOUT).map(drop)
    }
}

pub struct Registry {
    pub folder: Folder,
    answer_timeout: Duration,
    stamps: StampCache,
    stamps_read_at: Instant,
}

impl Registry {
    pub fn new(folder: Folder) -> Self {
        Registry {
            folder,
            answer_timeout: FIRST_ANSWER_TIMEOUT,
            stamps: StampCache::default(),
            stamps_read_at: Instant::now(),
        }
    }

    /// Takes the most recently kept worker that has this identity and is not stale. If `module` has
    /// kept workers that will not do, a note says why.
    pub fn take(&mut self, module: &str, identity: &Identity) -> Option<TakenWorker> {
        let mut records = self.folder.records();
        records.retain(|record| record.module == module);
        let (alike, others): (Vec<_>, Vec<_>) =
            records.into_iter().partition(|record| record.identity == *identity);
        if alike.is_empty()
            && let Some(reason) = closest_difference(identity, &others)
        {
            self.folder.write_note(NoteKind::PassedOver, module, &reason);
        }
        for Record { ticket, methods, .. } in alike {
            if self.answer_timeout < MIN_ANSWER_TIMEOUT || !self.folder.claim(&ticket.id) {
                continue;
            }
            match self.take_claimed(&ticket) {
                Ok(worker) => return Some(TakenWorker { methods, ..worker }),
                Err(reason) => self.folder.write_note(NoteKind::PassedOver, module, &reason),
            }
            self.folder.remove(&ticket.id);
        }
        None
    }

    /// Ends the worker if it cannot be taken, and returns why.
    fn take_claimed(&mut self, ticket: &Ticket) -> Result<TakenWorker, String> {
        let change = self.first_change(ticket);
        let mut connection = Connection::open(&ticket.address).map_err(|_| "it had died")?;
        let process = os::Child::open(connection.peer_pid());
        // A stale worker is asked too, because one that is stopped would never leave by itself.
        let output_pipes =
            request(&mut connection, TAKE, &[], self.answer_timeout).map_err(|error| {
                if is_timeout(&error) {
                    self.answer_timeout /= 2;
                    process.kill();
                }
                "it did not answer"
            })?;
        match change {
            Some(change) => Err(change),
            None => Ok(TakenWorker { connection, methods: None, output_pipes }),
        }
    }

    fn first_change(&mut self, ticket: &Ticket) -> Option<String> {
        if self.stamps_read_at.elapsed() > STAMP_CACHE_LIFE {
            (self.stamps, self.stamps_read_at) = (StampCache::default(), Instant::now());
        }
        match Dependencies::read(&self.folder.stamps(&ticket.id)) {
            Ok(dependencies) => dependencies.first_change(&mut self.stamps),
            Err(error) => Some(format!("the list of its files cannot be read: {error}")),
        }
    }

    /// Lets a parked worker outlive this parent, and lists it. Other workers are ended if there are
    /// then too many. After an error, the caller must kill the worker.
    pub fn keep(
        &self,
        record: Record,
        output_pipes: &[Handle],
        total_memory: u64,
    ) -> io::Result<()> {
        if record.ticket.expires_ms <= record.kept_ms {
            self.discard(&record.ticket);
            return Err(io::Error::other("its keepWarm had run out already"));
        }
        Connection::open(&record.ticket.address)
            .and_then(|mut connection| request(&mut connection, KEEP, output_pipes, REPLY_TIMEOUT))
            .and_then(|_| self.folder.add(&record))
            .inspect_err(|_| self.discard(&record.ticket))?;
        let limits = Limits::for_machine(total_memory);
        let mut may_stay = limits.admission(wall_clock_ms());
        let mut surplus = self.folder.records();
        surplus.retain(|record| !may_stay(&record.ticket));
        if let Some(Record { module, .. }) = surplus.first() {
            let (workers, mebibytes) = (limits.workers, limits.memory >> 20);
            let reason = format!("at most {workers} workers and {mebibytes} MiB are kept");
            self.folder.write_note(NoteKind::NotKept, module, &reason);
        }
        self.end(&surplus, FIRST_ANSWER_TIMEOUT);
        self.folder.remove_orphans();
        Ok(())
    }

    /// Removes the files of a parked worker that is not kept.
    pub fn discard(&self, ticket: &Ticket) {
        self.folder.remove(&ticket.id);
    }

    /// Returns the workers that are alive, and forgets those that have died.
    pub fn list(&self) -> Vec<Record> {
        let mut records = self.folder.records();
        records.retain(|Record { ticket, .. }| {
            let is_gone = Connection::open(&ticket.address).is_err_and(|error| {
                matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused)
            });
            if is_gone {
                self.folder.remove(&ticket.id);
            }
            !is_gone
        });
        records
    }

    /// Ends all kept workers, forgets the notes, and returns how many workers there were.
    pub fn end_all(&self) -> usize {
        self.folder.remove_notes();
        self.end(&self.folder.records(), EXIT_TIMEOUT)
    }

    /// Asks the workers to exit, and kills those that have not done so within `timeout`.
    fn end(&self, records: &[Record], timeout: Duration) -> usize {
        let ask = |Record { ticket, .. }: &Record| {
            let connection =
                self.folder.claim(&ticket.id).then(|| Connection::open(&ticket.address))?;
            self.folder.remove(&ticket.id);
            let mut connection = connection.ok()?;
            let process = os::Child::open(connection.peer_pid());
            connection.send(LEAVE, &[], timeout).ok().map(|()| (connection, process))
        };
        let asked = Vec::from_iter(records.iter().filter_map(ask));
        let (count, deadline) = (asked.len(), Instant::now() + timeout);
        for (mut connection, process) in asked {
            let left = deadline.saturating_duration_since(Instant::now()).max(MIN_ANSWER_TIMEOUT);
            if connection.receive(left).is_err_and(|error| is_timeout(&error)) {
                process.kill();
            }
        }
        count
    }
}

/// Sends a message, and returns the handles that come with the answer.
fn request(
    connection: &mut Connection,
    text: &str,
    handles: &[Handle],
    timeout: Duration,
) -> io::Result<Vec<Handle>> {
    connection.send(text, handles, timeout)?;
    let (answer, handles) = connection.receive(timeout)?;
    if answer == DONE { Ok(handles) } else { Err(io::ErrorKind::InvalidData.into()) }
}

fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut)
}

/// Says how the most similar of `records` differs. A worker for another of the farm's slots is not
/// counted, because that slot takes it.
fn closest_difference(identity: &Identity, records: &[Record]) -> Option<String> {
    let differences = records.iter().map(|record| identity.differences(&record.identity));
    let mut names = differences
        .filter(|names| !names.iter().any(|name| name.ends_with(" JEST_WORKER_ID")))
        .min_by_key(Vec::len)?;
    let unnamed = names.split_off(names.len().min(MAX_NAMED_DIFFERENCES)).len();
    let rest = if unnamed > 0 { format!(" and {unnamed} more") } else { String::new() };
    Some(format!("it differs in {}{rest}", names.join(", ")))
}
