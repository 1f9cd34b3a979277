//! The memory behind a segment: one anonymous file. Its start is mapped, and the rest (the
//! overflow) is read and written with system calls. The address is the file's descriptor.

use std::fs::{File, Permissions};
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::os::unix::fs::{FileExt, PermissionsExt};

use memmap2::{MmapOptions, MmapRaw};

pub struct SharedMemory {
    file: File,
    map: MmapRaw,
}

impl SharedMemory {
    /// Creates and maps `bytes` of zero-filled memory. Also returns the address for `open`.
    pub fn create(bytes: usize) -> io::Result<(Self, String)> {
        Self::create_in(create_memfd().or_else(|_| tempfile::tempfile())?, bytes)
    }

    fn create_in(file: File, bytes: usize) -> io::Result<(Self, String)> {
        file.set_permissions(Permissions::from_mode(0o600))?;
        file.set_len(bytes as u64)?;
        let address = file.as_raw_fd().to_string();
        Ok((Self::map(file, bytes)?, address))
    }

    /// Maps the first `bytes` of memory that the parent has created.
    ///
    /// # Safety
    ///
    /// `address` is the number of the descriptor that `create` named, or of an inherited copy, and
    /// that descriptor stays open during this call.
    pub unsafe fn open(address: &str, bytes: usize) -> io::Result<Self> {
        // SAFETY: The caller guarantees that the descriptor is open and is meant for this use.
        Self::map(unsafe { duplicate_descriptor(address) }?, bytes)
    }

    fn map(file: File, bytes: usize) -> io::Result<Self> {
        if file.metadata()?.len() < bytes as u64 {
            return Err(io::Error::other("the segment is shorter than its layout"));
        }
        Ok(SharedMemory { map: MmapOptions::new().len(bytes).map_raw(&file)?, file })
    }

    /// Returns the page-aligned start of the mapping. The requested number of bytes stays mapped
    /// there until `self` is dropped.
    pub fn as_ptr(&self) -> *mut u8 {
        self.map.as_mut_ptr()
    }

    /// Reads from the overflow. `offset` counts from the end of the mapping.
    pub fn read_overflow(&self, offset: usize, into: &mut [u8]) -> io::Result<()> {
        self.file.read_exact_at(into, (self.map.len() + offset) as u64)
    }

    /// Writes to the overflow, which grows as needed. `offset` counts from the end of the mapping.
    pub fn write_overflow(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all_at(bytes, (self.map.len() + offset) as u64)
    }

    /// Discards the overflow's contents, and frees its space.
    pub fn truncate_overflow(&self) -> io::Result<()> {
        self.file.set_len(self.map.len() as u64)
    }
}

#[cfg(target_os = "linux")]
fn create_memfd() -> io::Result<File> {
    Ok(rustix::fs::memfd_create("soft-assert", rustix::fs::MemfdFlags::CLOEXEC)?.into())
}

/// macOS has no `memfd_create`. This error makes `create` fall back to a temporary file.
#[cfg(not(target_os = "linux"))]
fn create_memfd() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Returns advice to append to the message of an error that a system limit caused, or an empty
/// string for any other error.
pub fn error_advice(error: &io::Error) -> &'static str {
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

/// Duplicates the descriptor whose number `address` holds in decimal.
///
/// # Safety
///
/// If `address` is a number, it names a descriptor that stays open during this call, and whose
/// owner allows the caller to use it.
pub(super) unsafe fn duplicate_descriptor(address: &str) -> io::Result<File> {
    let fd: RawFd = address.parse().map_err(io::Error::other)?;
    if fd < 0 {
        return Err(io::ErrorKind::InvalidInput.into());
    }
    // SAFETY: `fd` is not -1. The caller keeps it open, and the borrow ends with this statement.
    Ok(unsafe { BorrowedFd::borrow_raw(fd) }.try_clone_to_owned()?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_temporary_file_as_on_macos_is_shared_like_a_memfd() {
        let (parent, address) =
            SharedMemory::create_in(tempfile::tempfile().unwrap(), 4096).unwrap();
        // SAFETY: `parent` keeps the descriptor open, both mappings have 4096 bytes, and only this
        // thread uses them.
        let (worker, byte) = unsafe {
            let worker = SharedMemory::open(&address, 4096).unwrap();
            parent.as_ptr().add(4095).write_volatile(7);
            let byte = worker.as_ptr().add(4095).read_volatile();
            (worker, byte)
        };
        let mut overflow = [0; 5];
        parent.write_overflow(10, b"large").unwrap();
        worker.read_overflow(10, &mut overflow).unwrap();
        assert_eq!((byte, &overflow), (7, b"large"));
    }
}
