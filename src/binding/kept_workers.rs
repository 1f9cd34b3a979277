//! The list of kept workers, as a parent and the command `soft-assert-workers` use it. Times are in
//! milliseconds since 1970.

#![allow(unsafe_code)]

use std::collections::HashMap;
use std::io;
use std::path::PathBuf;

use napi_derive::napi;

use super::errors::{self, Result};
use super::supervised::SupervisedProcess;
use crate::keep::{self, Folder, Identity, NoteKind, Record, Registry, Ticket};
use crate::os::{self, Handle};

/// What a kept worker must have in common with a farm.
#[napi(object)]
pub struct WorkerIdentity {
    pub module: String,
    /// Each key names a part in words, such as "the variable CI", for a note on a difference.
    pub parts: HashMap<String, String>,
    /// The module's methods, which `keep` stores for `TakenWorker.methods`. They are not compared.
    pub methods: Option<Vec<String>>,
}

#[napi(object)]
pub struct KeptWorker {
    pub pid: u32,
    pub module: String,
    /// Resident bytes.
    pub memory: f64,
    /// How many farms the worker has served.
    pub runs: u32,
    pub started_at: f64,
    pub expires_at: f64,
}

#[napi(object)]
pub struct Note {
    pub module: String,
    pub reason: String,
    pub time: f64,
}

impl From<keep::Note> for Note {
    fn from(keep::Note { module, reason, time_ms }: keep::Note) -> Self {
        Note { module, reason, time: time_ms as f64 }
    }
}

#[napi]
pub struct KeptWorkers(Registry);

#[napi]
impl KeptWorkers {
    /// Opens or creates the list in `folder`, or in the default folder. Throws if that is not
    /// private.
    #[napi(constructor, catch_unwind)]
    pub fn new(folder: Option<String>) -> Result<Self> {
        let folder = Folder::open(folder.map(PathBuf::from)).map_err(errors::from_keeping)?;
        Ok(KeptWorkers(Registry::new(folder)))
    }

    #[napi(catch_unwind)]
    pub fn folder(&self) -> String {
        self.0.folder.path()
    }

    /// Returns null if no kept worker will do.
    #[napi(catch_unwind)]
    pub fn take(&mut self, identity: WorkerIdentity) -> Option<TakenWorker> {
        let worker = self.0.take(&identity.module, &Identity::new(identity.parts))?;
        Some(TakenWorker {
            pid: worker.pid(),
            methods: worker.methods.clone(),
            inner: Some(worker),
        })
    }

    /// Keeps a parked worker, in place of `process.finish`. If that fails, the worker is killed and
    /// a note says why.
    #[napi(catch_unwind)]
    pub fn keep(
        &self,
        process: &mut SupervisedProcess,
        ticket: String,
        identity: WorkerIdentity,
        total_memory: f64,
    ) {
        let Some(process) = process.0.take() else { return };
        let WorkerIdentity { module, parts, methods } = identity;
        let outcome = process.release(|output_pipes| {
            let record = Record {
                ticket: serde_json::from_str(&ticket)?,
                module: module.clone(),
                kept_ms: keep::wall_clock_ms(),
                identity: Identity::new(parts),
                methods,
            };
            self.0.keep(record, output_pipes, total_memory as u64)
        });
        if let Err(error) = outcome {
            self.note_not_kept(module, format!("it could not be listed: {error}"));
        }
    }

    /// Removes the files of a parked worker that the farm has signalled.
    #[napi(catch_unwind)]
    pub fn discard(&self, ticket: String) {
        serde_json::from_str::<Ticket>(&ticket).iter().for_each(|ticket| self.0.discard(ticket));
    }

    #[napi(catch_unwind)]
    pub fn note_not_kept(&self, module: String, reason: String) {
        self.0.folder.write_note(NoteKind::NotKept, &module, &reason);
    }

    #[napi(catch_unwind)]
    pub fn last_not_kept(&self) -> Option<Note> {
        self.0.folder.read_note(NoteKind::NotKept).map(Note::from)
    }

    #[napi(catch_unwind)]
    pub fn last_passed_over(&self) -> Option<Note> {
        self.0.folder.read_note(NoteKind::PassedOver).map(Note::from)
    }

    /// Returns the workers that are alive, with the most recently kept first.
    #[napi(catch_unwind)]
    pub fn list(&self) -> Vec<KeptWorker> {
        let describe = |Record { ticket, module, .. }| KeptWorker {
            pid: ticket.pid,
            module,
            memory: ticket.memory as f64,
            runs: ticket.runs,
            started_at: ticket.started_ms as f64,
            expires_at: ticket.expires_ms as f64,
        };
        self.0.list().into_iter().map(describe).collect()
    }

    /// Ends all kept workers, waits for that, and returns how many there were.
    #[napi(catch_unwind)]
    pub fn end_all(&self) -> u32 {
        self.0.end_all() as u32
    }
}

/// A kept worker that has agreed to serve this parent. Call `superviseKeepable` with it, and then
/// `handOver`. If either is left out, call `drop`.
#[napi]
pub struct TakenWorker {
    #[napi(readonly)]
    pub pid: u32,
    #[napi(readonly)]
    pub methods: Option<Vec<String>>,
    inner: Option<keep::TakenWorker>,
}

#[napi]
impl TakenWorker {
    pub(super) fn take_output_pipes(&mut self) -> Vec<Handle> {
        self.inner.iter_mut().flat_map(|worker| worker.output_pipes.drain(..)).collect()
    }

    /// Sends the worker `text` and copies of `descriptors`, which its `Parking.wait` returns.
    ///
    /// # Safety
    ///
    /// The descriptors must be open, and be meant for the worker.
    #[napi(catch_unwind)]
    pub unsafe fn hand_over(&mut self, text: String, descriptors: Vec<i32>) -> Result<()> {
        let worker =
            self.inner.take().ok_or_else(|| errors::from_keeping("It has been dropped"))?;
        // SAFETY: The caller guarantees that the descriptors are open and meant for the worker.
        let duplicate = |descriptor| unsafe { os::duplicate_handle(descriptor) };
        let handles = descriptors.into_iter().map(duplicate).collect::<io::Result<Vec<_>>>();
        handles.and_then(|handles| worker.hand_over(&text, &handles)).map_err(errors::from_keeping)
    }

    /// Makes the worker exit, unless it has been handed over.
    #[napi(catch_unwind, js_name = "drop")]
    pub fn abandon(&mut self) {
        self.inner = None;
    }
}

/// Returns the descriptors of two connected sockets, which the caller must close. Returns null on
/// Windows.
#[napi(catch_unwind)]
pub fn socket_pair() -> Result<Option<Vec<i32>>> {
    let pair = os::socket_pair().map_err(errors::from_supervisor)?;
    Ok(pair.map(|pair| pair.map(os::into_descriptor).into()))
}
