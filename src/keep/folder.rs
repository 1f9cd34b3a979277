//! The private folder that lists a user's kept workers.
//!
//! | File             | Written by           | Holds                           |
//! | ---------------- | -------------------- | ------------------------------- |
//! | `<id>.socket`    | The worker, on Unix  | Its address                     |
//! | `<id>.stamps`    | The worker           | Its `Dependencies`              |
//! | `<id>.worker`    | The parent, last     | Its `Record`                    |
//! | `<kind>.note`    | Either               | The last `Note` of that kind    |

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::time::Duration;
use std::{fs, io};

use serde::Serialize;

use super::record::{Note, NoteKind, Record};
use super::wall_clock_ms;
use crate::os;

const SOCKET: &str = "socket";
const STAMPS: &str = "stamps";
const RECORD: &str = "worker";
const UNFINISHED: &str = "unfinished";
const CLAIMED: &str = "claimed";
/// A file that has no record for this long was left by a worker or a parent that was killed.
const ORPHAN_AGE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Folder(PathBuf);

impl Folder {
    /// Opens or creates the folder at `path`, or the default one.
    pub fn open(path: Option<PathBuf>) -> io::Result<Self> {
        let path = std::path::absolute(path.unwrap_or_else(os::default_folder))?;
        match os::private_folder(&path) {
            Ok(()) => Ok(Folder(path)),
            Err(error) => Err(io::Error::other(format!("{}: {error}", path.display()))),
        }
    }

    pub fn path(&self) -> String {
        self.0.to_string_lossy().into_owned()
    }

    pub(super) fn new_id() -> String {
        format!("{:016x}", RandomState::new().hash_one(std::process::id()))
    }

    pub(super) fn socket(&self, id: &str) -> PathBuf {
        self.file(id, SOCKET)
    }

    pub(super) fn stamps(&self, id: &str) -> PathBuf {
        self.file(id, STAMPS)
    }

    /// Returns the records, with the most recently kept worker's first.
    pub(super) fn records(&self) -> Vec<Record> {
        let read = |path| serde_json::from_slice::<Record>(&fs::read(path).ok()?).ok();
        let mut records = Vec::from_iter(self.files_of_kind(&[RECORD]).filter_map(read));
        records.sort_by_key(|record| std::cmp::Reverse(record.kept_ms));
        records
    }

    pub(super) fn add(&self, record: &Record) -> io::Result<()> {
        self.write(self.file(&record.ticket.id, RECORD), record)
    }

    pub(super) fn is_listed(&self, id: &str) -> bool {
        self.file(id, RECORD).exists()
    }

    /// Takes a worker off the list. Of several processes that try at once, only one gets true.
    pub(super) fn claim(&self, id: &str) -> bool {
        // On Windows, two processes can both succeed in removing or renaming one file.
        fs::File::create_new(self.file(id, CLAIMED)).is_ok() && {
            let was_listed = fs::remove_file(self.file(id, RECORD)).is_ok();
            let _ = fs::remove_file(self.file(id, CLAIMED));
            was_listed
        }
    }

    /// Removes all of a worker's files.
    pub(super) fn remove(&self, id: &str) {
        for kind in [RECORD, SOCKET, STAMPS] {
            let _ = fs::remove_file(self.file(id, kind));
        }
    }

    pub(super) fn remove_orphans(&self) {
        for path in self.files_of_kind(&[SOCKET, STAMPS, UNFINISHED, CLAIMED]) {
            let modified = fs::symlink_metadata(&path).and_then(|it| it.modified());
            let is_old = modified.is_ok_and(|it| it.elapsed().is_ok_and(|age| age > ORPHAN_AGE));
            let is_claim = path.extension().is_some_and(|kind| kind == CLAIMED);
            if is_old && (is_claim || !path.with_extension(RECORD).exists()) {
                let _ = fs::remove_file(path);
            }
        }
    }

    /// Errors are ignored, because a note is only for `soft-assert-workers` to show.
    pub fn write_note(&self, kind: NoteKind, module: &str, reason: &str) {
        let note = Note { module: module.into(), reason: reason.into(), time_ms: wall_clock_ms() };
        let _ = self.write(self.note_file(kind), &note);
    }

    pub fn read_note(&self, kind: NoteKind) -> Option<Note> {
        serde_json::from_slice(&fs::read(self.note_file(kind)).ok()?).ok()
    }

    pub(super) fn remove_notes(&self) {
        for kind in [NoteKind::PassedOver, NoteKind::NotKept] {
            let _ = fs::remove_file(self.note_file(kind));
        }
    }

    fn note_file(&self, kind: NoteKind) -> PathBuf {
        self.0.join(match kind {
            NoteKind::PassedOver => "passed-over.note",
            NoteKind::NotKept => "not-kept.note",
        })
    }

    /// Writes a file in one step, so that no reader sees half of it.
    fn write(&self, path: PathBuf, value: &impl Serialize) -> io::Result<()> {
        let unfinished = self.file(&Self::new_id(), UNFINISHED);
        fs::write(&unfinished, serde_json::to_vec(value)?)?;
        fs::rename(unfinished, path)
    }

    fn file(&self, id: &str, kind: &str) -> PathBuf {
        self.0.join(format!("{id}.{kind}"))
    }

    fn files_of_kind(&self, kinds: &[&str]) -> impl Iterator<Item = PathBuf> {
        let paths = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|it| it.path());
        paths.filter(|path| path.extension().is_some_and(|it| kinds.iter().any(|kind| it == *kind)))
    }
}
