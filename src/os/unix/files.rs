//! What kept workers need of the file system: a folder of the user's own, and files' versions.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::Access;
use rustix::process::geteuid;

use crate::os::FileVersion;

/// Returns a path in /tmp, and not in TMPDIR, which tools such as Nix and Bazel set anew for each
/// run. Each such run would get a list of its own, and so a limit of its own.
pub fn default_folder() -> PathBuf {
    let is_writable = rustix::fs::access("/tmp", Access::WRITE_OK).is_ok();
    let parent = if is_writable { "/tmp".into() } else { std::env::temp_dir() };
    parent.join(format!("soft-assert-{}", geteuid().as_raw()))
}

/// Creates the folder if it is missing. Fails if another user could use it, or could have made it.
pub fn private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(path)?;
    let metadata = fs::symlink_metadata(path)?;
    let problem = if !metadata.is_dir() {
        "it is a link"
    } else if metadata.uid() != geteuid().as_raw() {
        "it belongs to another user"
    } else if metadata.mode() & 0o077 != 0 {
        "other users have access to it (its mode must be 700)"
    } else {
        return Ok(());
    };
    Err(io::Error::other(problem))
}

/// Follows links.
pub fn file_version(path: &Path) -> io::Result<FileVersion> {
    let metadata = fs::metadata(path)?;
    let nanoseconds = |seconds: i64, rest: i64| {
        (seconds as u64).wrapping_mul(1_000_000_000).wrapping_add(rest as u64)
    };
    let modified_ns = nanoseconds(metadata.mtime(), metadata.mtime_nsec());
    Ok(FileVersion {
        fields: [metadata.ino(), metadata.size(), modified_ns],
        changed_ns: nanoseconds(metadata.ctime(), metadata.ctime_nsec()),
    })
}
