//! Kept workers: worker processes that wait, after their farm has ended, for the next one.
//!
//! There is no daemon. A private folder lists the workers, and each listens at an address of its
//! own.
//!
//! 1. A worker whose farm has ended is _parked_: it writes down its [`Dependencies`], starts to
//!    listen ([`Parking`]), and sends its parent a [`Ticket`].
//! 2. The parent _keeps_ it ([`Registry::keep`]). It reads the worker's last output, gives it the
//!    reading ends of its own output pipes, and adds a record to the folder.
//! 3. A later parent _takes_ it ([`Registry::take`]). Whoever removes the record owns the worker.
//!    That parent gets the output pipes, and sends the addresses of its own farm.
//!
//! `protocol` lists the messages.

mod dependencies;
mod folder;
mod identity;
mod limits;
mod parking;
mod protocol;
mod record;
mod registry;
mod root_files;
mod stamp;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::{SystemTime, UNIX_EPOCH};

pub use dependencies::Dependencies;
pub use folder::Folder;
pub use identity::Identity;
pub use parking::Parking;
pub use record::{Note, NoteKind, Record, Ticket};
pub use registry::{Registry, TakenWorker};
pub use stamp::Aspect;

/// Returns the milliseconds since 1970. Unlike `os::now_us`, this clock goes on while the machine
/// sleeps, so a worker does not stay for days in a laptop that is closed.
pub fn wall_clock_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64)
}

/// Gives the same result in every process that runs this build of the addon.
fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
