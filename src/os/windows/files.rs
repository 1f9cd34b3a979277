//! What kept workers need of the file system: a folder of the user's own, and files' versions.

use std::fs::{self, OpenOptions};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};

use windows_sys::Win32::Storage::FileSystem::{
    FILE_BASIC_INFO, FILE_FLAG_BACKUP_SEMANTICS, FILE_READ_ATTRIBUTES, FileBasicInfo,
    GetFileInformationByHandleEx,
};

use crate::os::FileVersion;

/// Windows counts time in units of 100 ns from 1601. This many had passed by 1970.
const UNIX_EPOCH: i64 = 116_444_736_000_000_000;

pub fn default_folder() -> PathBuf {
    let parent = std::env::var_os("LOCALAPPDATA").map_or_else(std::env::temp_dir, PathBuf::from);
    parent.join("soft-assert")
}

/// Creates the folder if it is missing. It inherits the permissions of the user's profile.
pub fn private_folder(path: &Path) -> io::Result<()> {
    fs::create_dir_all(path)
}

/// Follows links. Rust's own metadata lacks the time of the last change.
pub fn file_version(path: &Path) -> io::Result<FileVersion> {
    // Without that flag, a folder cannot be opened.
    let file = OpenOptions::new()
        .access_mode(FILE_READ_ATTRIBUTES)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)?;
    let mut info = FILE_BASIC_INFO::default();
    let (into, size) = ((&raw mut info).cast(), size_of::<FILE_BASIC_INFO>() as u32);
    // SAFETY: `file` keeps the handle open, and `into` points to `size` bytes of the type that
    // `FileBasicInfo` asks for.
    if unsafe { GetFileInformationByHandleEx(file.as_raw_handle(), FileBasicInfo, into, size) } == 0
    {
        return Err(io::Error::last_os_error());
    }
    // FAT has no time of the last change.
    let changed = if info.ChangeTime == 0 { info.LastWriteTime } else { info.ChangeTime };
    Ok(FileVersion {
        fields: [info.CreationTime as u64, file.metadata()?.len(), info.LastWriteTime as u64],
        changed_ns: ((changed - UNIX_EPOCH).max(0) as u64).saturating_mul(100),
    })
}
