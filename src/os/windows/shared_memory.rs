//! The memory behind a segment. The mapped part is a named section (a file mapping object) that the
//! paging file backs. The overflow is a separate temporary file that is never mapped, because
//! Windows does not guarantee that a mapped view and file I/O see the same data.
//!
//! The address is the overflow file's path, whose last component is also the section's name. The
//! file is created at the first write, and Windows deletes it when its last handle closes.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::path::PathBuf;
use std::ptr::null;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::Mutex;
use windows_sys::Win32::Foundation::{
    ERROR_COMMITMENT_LIMIT, ERROR_DISK_FULL, ERROR_PATH_NOT_FOUND, INVALID_HANDLE_VALUE,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ATTRIBUTE_TEMPORARY, FILE_FLAG_DELETE_ON_CLOSE,
};
use windows_sys::Win32::System::Memory::{
    CreateFileMappingW, FILE_MAP_WRITE, MEMORY_MAPPED_VIEW_ADDRESS, MapViewOfFile,
    OpenFileMappingW, PAGE_READWRITE, UnmapViewOfFile,
};

use super::handles::{take_ownership, to_wide_string, unique_name};

pub struct SharedMemory {
    /// Workers can open the section by name only while a handle to it is open.
    _section: OwnedHandle,
    /// The start of the mapping, which never changes. Unlike a raw pointer, `AtomicPtr` is `Send`
    /// and `Sync`.
    view: AtomicPtr<u8>,
    path: PathBuf,
    /// Opened at its first use.
    overflow_file: Mutex<Option<File>>,
}

impl SharedMemory {
    /// Creates and maps `bytes` of zero-filled memory. Also returns the address for `open`.
    pub fn create(bytes: usize) -> io::Result<(Self, String)> {
        let name = unique_name();
        let (high, low) = ((bytes as u64 >> 32) as u32, bytes as u32);
        // SAFETY: `name` is NUL-terminated. `CreateFileMappingW` returns null or a new handle.
        let section = unsafe {
            let name = to_wide_string(&name);
            let paging_file = INVALID_HANDLE_VALUE;
            take_ownership(CreateFileMappingW(
                paging_file,
                null(),
                PAGE_READWRITE,
                high,
                low,
                name.as_ptr(),
            ))
        }?;
        let address = std::env::temp_dir().join(name).to_string_lossy().into_owned();
        Ok((Self::map(section, &address, bytes)?, address))
    }

    /// Maps the first `bytes` of memory that the parent has created.
    ///
    /// # Safety
    ///
    /// `address` came from `create`. This function is `unsafe` only to match the Unix one, whose
    /// address is a raw descriptor.
    pub unsafe fn open(address: &str, bytes: usize) -> io::Result<Self> {
        let name = to_wide_string(address.rsplit('\\').next().unwrap_or_default());
        // SAFETY: `name` is NUL-terminated. `OpenFileMappingW` returns null or a new handle.
        let section =
            unsafe { take_ownership(OpenFileMappingW(FILE_MAP_WRITE, 0, name.as_ptr())) }?;
        Self::map(section, address, bytes)
    }

    fn map(section: OwnedHandle, address: &str, bytes: usize) -> io::Result<Self> {
        // SAFETY: The handle is open. The call fails if the section is shorter than `bytes`.
        let view = unsafe { MapViewOfFile(section.as_raw_handle(), FILE_MAP_WRITE, 0, 0, bytes) };
        if view.Value.is_null() {
            return Err(io::Error::last_os_error());
        }
        let view = AtomicPtr::new(view.Value.cast());
        Ok(SharedMemory {
            _section: section,
            view,
            path: address.into(),
            overflow_file: Mutex::default(),
        })
    }

    /// Returns the page-aligned start of the mapping. The requested number of bytes stays mapped
    /// there until `self` is dropped.
    pub fn as_ptr(&self) -> *mut u8 {
        self.view.load(Relaxed)
    }

    /// Reads from the overflow. `offset` counts from the end of the mapping.
    pub fn read_overflow(&self, offset: usize, into: &mut [u8]) -> io::Result<()> {
        self.with_overflow_file(OpenOptions::new().read(true), offset, |file| file.read_exact(into))
    }

    /// Writes to the overflow, which grows as needed. `offset` counts from the end of the mapping.
    /// This method can create the file because only the parent writes, and it writes before any
    /// read.
    pub fn write_overflow(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true);
        options.attributes(FILE_ATTRIBUTE_TEMPORARY).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        self.with_overflow_file(&options, offset, |file| file.write_all(bytes))
    }

    /// Discards the overflow's contents, and frees its space.
    pub fn truncate_overflow(&self) -> io::Result<()> {
        self.overflow_file.lock().as_ref().map_or(Ok(()), |file| file.set_len(0))
    }

    /// Runs `operation` on the overflow file at `offset`. `options` apply if the file is not open
    /// yet.
    fn with_overflow_file(
        &self,
        options: &OpenOptions,
        offset: usize,
        operation: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut overflow_file = self.overflow_file.lock();
        let file = match &mut *overflow_file {
            Some(file) => file,
            none => none.insert(options.open(&self.path)?),
        };
        file.seek(SeekFrom::Start(offset as u64))?;
        operation(file)
    }
}

impl Drop for SharedMemory {
    fn drop(&mut self) {
        // SAFETY: `map` created this view, and the pointer from `as_ptr` is valid only until this
        // drop.
        unsafe { UnmapViewOfFile(MEMORY_MAPPED_VIEW_ADDRESS { Value: self.as_ptr().cast() }) };
    }
}

/// Returns advice to append to the message of an error that a system limit caused, or an empty
/// string for any other error.
pub fn error_advice(error: &io::Error) -> &'static str {
    match error.raw_os_error().map(|code| code as u32) {
        Some(ERROR_COMMITMENT_LIMIT) => {
            ". A farm takes 33 MiB, and 4 MiB more for each worker. Use fewer workers, or enlarge \
             the paging file"
        }
        Some(ERROR_DISK_FULL | ERROR_PATH_NOT_FOUND) => {
            ". Calls that hold over 32 MiB need a temporary file. Set TMP to a folder with room"
        }
        _ => "",
    }
}
