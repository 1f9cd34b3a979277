//! A segment's file. Its address is a descriptor, which a worker process inherits.

use std::fs::{File, Permissions};
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::os::unix::fs::{FileExt, PermissionsExt};

pub fn create_shared_file() -> io::Result<(File, String)> {
    let file = memory_file().or_else(|_| tempfile::tempfile())?;
    file.set_permissions(Permissions::from_mode(0o600))?;
    let address = file.as_raw_fd().to_string();
    Ok((file, address))
}

#[cfg(target_os = "linux")]
fn memory_file() -> io::Result<File> {
    Ok(rustix::fs::memfd_create("soft-assert", rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

#[cfg(not(target_os = "linux"))]
fn memory_file() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// What to do about a limit that the system has held a segment to.
pub fn remedy(error: &io::Error) -> &'static str {
    use rustix::io::Errno;
    match Errno::from_io_error(error) {
        Some(Errno::FBIG) => {
            ". A farm's memory is a file of 33 MiB, 4 MiB more for each worker, and more under \
             large calls. Raise the limit on a file's size (ulimit -f)"
        }
        Some(Errno::MFILE) => ". Raise the limit on open files (ulimit -n)",
        Some(Errno::NOMEM) => ". Raise the limit on memory (ulimit -v), or use fewer workers",
        _ => "",
    }
}

pub fn open_shared_file(address: &str) -> io::Result<File> {
    duplicate(address.parse().map_err(io::Error::other)?)
}

pub(super) fn duplicate(fd: RawFd) -> io::Result<File> {
    if fd < 0 {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    // SAFETY: the parent keeps the descriptors it names open until the worker has exited, and
    // the borrow ends with this statement.
    Ok(unsafe { BorrowedFd::borrow_raw(fd) }.try_clone_to_owned()?.into())
}

pub fn read_at(file: &File, at: u64, into: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(into, at)
}

pub fn write_at(file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, at)
}
