//! What a worker process calls so that it can be kept. Times are in milliseconds since 1970.

use std::path::{Path, PathBuf};

use napi_derive::napi;

use super::errors::{self, Result};
use crate::keep::{self, Aspect, Folder, Ticket};
use crate::{os, supervisor};

/// The files on which this worker's code depends.
#[napi]
#[derive(Default)]
pub struct Dependencies(keep::Dependencies);

#[napi]
impl Dependencies {
    #[napi(constructor, catch_unwind)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the dotfiles, configuration files and lock files of the project that `folder` is in.
    #[napi(catch_unwind)]
    pub fn add_project(&mut self, folder: String) {
        self.0.add_project(Path::new(&folder));
    }

    /// Adds a file that the worker has yet to read and that need not exist, or all that is in a
    /// folder.
    #[napi(catch_unwind)]
    pub fn add_path(&mut self, path: String) {
        let path = Path::new(&path);
        self.0.add(if path.is_dir() { Aspect::AllNames } else { Aspect::Contents }, path);
    }

    /// Adds the `modules` that the worker has loaded after `since`, and the `candidates`, which are
    /// paths at which it may have looked for one. Returns a file that has changed since then, or null.
    #[napi(catch_unwind)]
    pub fn add_loaded(
        &mut self,
        modules: Vec<String>,
        candidates: Vec<String>,
        since: f64,
    ) -> Option<String> {
        let (dependencies, since) = (&mut self.0, since as u64);
        let changed =
            (modules.iter().find_map(|it| dependencies.add_module(it.as_ref(), since).err()))
                .or_else(|| {
                    let mut candidates = candidates.into_iter().map(PathBuf::from);
                    candidates.find(|path| !dependencies.add_read(Aspect::Target, path, since))
                })
                .or_else(|| dependencies.written_since(since));
        changed.map(|path| path.display().to_string())
    }
}

/// What `soft-assert-workers` and the next farm learn of a parked worker.
#[napi(object)]
pub struct ParkingOptions {
    /// The folder that lists kept workers.
    pub folder: String,
    pub keep_ms: f64,
    pub started_at: f64,
    /// Resident bytes.
    pub memory: f64,
    pub runs: u32,
}

/// What `TakenWorker.handOver` has sent. The caller must close the descriptors.
#[napi(object)]
pub struct Handover {
    pub text: String,
    pub descriptors: Vec<i32>,
}

#[napi]
pub struct Parking(Option<keep::Parking>);

#[napi]
impl Parking {
    /// Starts to listen for a parent. Send the `ticket` to the present one, and then `wait`.
    #[napi(constructor, catch_unwind)]
    pub fn new(dependencies: &Dependencies, options: ParkingOptions) -> Result<Self> {
        let ticket = Ticket {
            started_ms: options.started_at as u64,
            expires_ms: keep::wall_clock_ms().saturating_add(options.keep_ms as u64),
            memory: options.memory as u64,
            runs: options.runs,
            ..Ticket::default()
        };
        Folder::open(Some(options.folder.into()))
            .and_then(|folder| keep::Parking::new(folder, &dependencies.0, ticket))
            .map(|parking| Parking(Some(parking)))
            .map_err(errors::from_keeping)
    }

    #[napi(catch_unwind)]
    pub fn ticket(&self) -> Result<String> {
        serde_json::to_string(&self.0.as_ref().map(|it| &it.ticket)).map_err(errors::from_keeping)
    }

    /// Blocks until a farm takes this worker. Returns null if the worker must exit instead.
    #[napi(catch_unwind)]
    pub fn wait(&mut self) -> Option<Handover> {
        let handover = self.0.take()?.wait()?;
        let descriptors = handover.handles.into_iter().map(os::into_descriptor).collect();
        Some(Handover { text: handover.text, descriptors })
    }
}

/// Returns the time on the clock that stamps files, which fake timers cannot change.
#[napi(catch_unwind)]
pub fn wall_clock() -> f64 {
    keep::wall_clock_ms() as f64
}

/// Call this at the start of a worker that may be kept. It closes the descriptors that the worker has
/// inherited by accident.
#[napi(catch_unwind)]
pub fn begin_detached() {
    os::detached::begin();
}

/// After `beginDetached`, sends SIGINT to the programs that this worker has started. Call this when
/// the parent has died.
#[napi(catch_unwind)]
pub fn interrupt_children() {
    os::detached::interrupt_children();
}

/// Has this worker tell its parent which signal ends it. Call this after `dieWithParent`.
#[napi(catch_unwind)]
pub fn report_signals() {
    supervisor::report_signals();
}

/// Call this after `reportSignals`, whenever a listener for a signal is added or removed.
#[napi(catch_unwind)]
pub fn catch_signals() {
    os::detached::catch_signals();
}
