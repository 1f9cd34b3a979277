//! What the folder holds about kept workers. Times are in milliseconds since 1970.
//!
//! Versions of the package share the folder, so that one limit and one command cover them all. A
//! later version may add fields here, but must not remove or change any.

use serde::{Deserialize, Serialize};

use super::Identity;

/// What a parked worker tells its parent.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Ticket {
    /// The name of the worker's files in the folder. It is new each time that the worker is parked.
    pub id: String,
    pub address: String,
    pub pid: u32,
    pub started_ms: u64,
    pub expires_ms: u64,
    /// Resident bytes.
    pub memory: u64,
    /// How many farms the worker has served.
    pub runs: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Record {
    #[serde(flatten)]
    pub ticket: Ticket,
    pub module: String,
    pub kept_ms: u64,
    pub identity: Identity,
    /// The methods that a parent has found by loading the module, if one has.
    pub methods: Option<Vec<String>>,
}

#[derive(Debug, Clone, Copy)]
pub enum NoteKind {
    /// A farm did not take a kept worker of its module.
    PassedOver,
    /// A worker exited at the end of its farm.
    NotKept,
}

/// Explains the last event of a `NoteKind`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Note {
    pub module: String,
    pub reason: String,
    pub time_ms: u64,
}
