//! Stamps: numbers that change when some aspect of a path does.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::hash;
use super::root_files::is_configuration;
use crate::os;

const SECOND_NS: u64 = 1_000_000_000;
const MAX_HASHED_BYTES: u64 = 4 << 20;

/// What matters about a path.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Aspect {
    /// The file's contents, or that there is no such file.
    Contents,
    /// Which file or folder the path leads to, if any, but not its contents.
    Target,
    /// Which packages a node_modules folder has, and where those that are links lead.
    Packages,
    /// Which configuration files a folder has, but not their contents.
    ConfigurationNames,
    /// Which files a folder has at any depth, but not their contents.
    AllNames,
}

impl Aspect {
    pub fn stamp(self, path: &Path) -> u64 {
        match self {
            Aspect::Contents => hash(os::file_version(path).ok()),
            Aspect::Target => hash(fs::metadata(path).and_then(|_| fs::canonicalize(path)).ok()),
            Aspect::Packages => hash(packages(path)),
            Aspect::ConfigurationNames | Aspect::AllNames => hash(self.files(path)),
        }
    }

    /// Returns the files whose names this aspect covers, in order.
    pub fn files(self, folder: &Path) -> Vec<PathBuf> {
        let entries = entries(folder).into_iter();
        match self {
            Aspect::ConfigurationNames => {
                entries.filter(|path| is_configuration(&name_of(path)) && !path.is_dir()).collect()
            }
            // Links to folders are not followed, because they may form a cycle.
            Aspect::AllNames => entries
                .flat_map(|path| match path.is_dir() && !path.is_symlink() {
                    true => self.files(&path),
                    false => vec![path],
                })
                .collect(),
            Aspect::Contents | Aspect::Target | Aspect::Packages => Vec::new(),
        }
    }
}

/// Returns a hash of the bytes of one of the project's own files, which a tool or a switch of branches
/// may write again as they were. Returns `None` for an installed or a large file.
pub fn hash_of_bytes(path: &Path) -> Option<u64> {
    let is_installed = path.components().any(|part| part.as_os_str() == "node_modules");
    // A file such as .env may be a named pipe, which a read would empty.
    let is_small_file = |it: fs::Metadata| it.is_file() && it.len() <= MAX_HASHED_BYTES;
    let is_hashed = !is_installed && fs::metadata(path).is_ok_and(is_small_file);
    is_hashed.then(|| fs::read(path).ok().map(hash))?
}

/// Returns whether the file exists, and may have changed after `time_ms`.
pub fn has_changed_since(path: &Path, time_ms: u64) -> bool {
    os::file_version(path).is_ok_and(|version| {
        // A file system that has only whole seconds rounds down, and FAT by up to two.
        let rounding_ns = if version.changed_ns % SECOND_NS == 0 { 2 * SECOND_NS } else { 0 };
        (version.changed_ns + rounding_ns) / 1_000_000 > time_ms
    })
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
    paths.sort_unstable();
    paths
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Names that start with a dot are left out, because tools keep their caches under them.
fn packages(folder: &Path) -> Vec<(PathBuf, Option<PathBuf>)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let path = entry.path();
        match entry.file_name().as_encoded_bytes().first() {
            Some(b'.') => {}
            Some(b'@') => found.extend(packages(&path)),
            _ => {
                let is_link = entry.file_type().is_ok_and(|it| it.is_symlink());
                let target = is_link.then(|| fs::read_link(&path).ok()).flatten();
                found.push((path, target));
            }
        }
    }
    found.sort_unstable();
    found
}
