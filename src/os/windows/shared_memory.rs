//! A segment's memory. The mapped part is a named section of the paging file. What lies past it is a
//! temporary file that is never mapped, since Windows keeps views and file I/O coherent only by chance.
//!
//! Its address is that file's path, whose last part names the section. The file is made when it is
//! first written to, and Windows deletes it when the last handle closes.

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
    /// Keeps the name.
    _section: OwnedHandle,
    /// It never changes. An atomic may pass between threads, as a plain pointer may not.
    view: AtomicPtr<u8>,
    path: PathBuf,
    /// There from its first use.
    overflow_file: Mutex<Option<File>>,
}

impl SharedMemory {
    /// Also returns the address with which a worker opens it.
    pub fn create(bytes: usize) -> io::Result<(Self, String)> {
        let name = unique_name();
        let (high, low) = ((bytes as u64 >> 32) as u32, bytes as u32);
        // SAFETY: the name ends with a zero. It returns null, or a handle that nobody else owns.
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
    /// `address` came from `create`. Windows checks the name itself, but on Unix an address is a
    /// raw descriptor, and both systems have the same signature.
    pub unsafe fn open(address: &str, bytes: usize) -> io::Result<Self> {
        let name = to_wide_string(address.rsplit('\\').next().unwrap_or_default());
        // SAFETY: the name ends with a zero. It returns null, or a handle that nobody else owns.
        let section =
            unsafe { take_ownership(OpenFileMappingW(FILE_MAP_WRITE, 0, name.as_ptr())) }?;
        Self::map(section, address, bytes)
    }

    fn map(section: OwnedHandle, address: &str, bytes: usize) -> io::Result<Self> {
        // SAFETY: the handle is open. A section that is shorter than `bytes` is refused.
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

    /// Page-aligned. As many bytes as were asked for stay mapped there until this is dropped.
    pub fn as_ptr(&self) -> *mut u8 {
        self.view.load(Relaxed)
    }

    /// `at` counts from the end of the mapping.
    pub fn read_overflow(&self, offset: usize, into: &mut [u8]) -> io::Result<()> {
        self.with_overflow_file(OpenOptions::new().read(true), offset, |file| file.read_exact(into))
    }

    /// Only the parent writes, and before anybody reads.
    pub fn write_overflow(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true);
        options.attributes(FILE_ATTRIBUTE_TEMPORARY).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        self.with_overflow_file(&options, offset, |file| file.write_all(bytes))
    }

    pub fn truncate_overflow(&self) -> io::Result<()> {
        self.overflow_file.lock().as_ref().map_or(Ok(()), |file| file.set_len(0))
    }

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
        // SAFETY: `map` made this view, and `start` promises it no longer.
        unsafe { UnmapViewOfFile(MEMORY_MAPPED_VIEW_ADDRESS { Value: self.as_ptr().cast() }) };
    }
}

/// What to do about a limit that the system has held a segment to.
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
