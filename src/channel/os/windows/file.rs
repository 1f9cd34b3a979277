//! A segment's file. Its address is a path, which Windows deletes when the last handle closes.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::windows::fs::OpenOptionsExt;

const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;

pub fn create_shared_file() -> io::Result<(File, String)> {
    let mut options = OpenOptions::new();
    options.read(true).write(true).create_new(true).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let named = tempfile::Builder::new().disable_cleanup(true).make(|path| options.open(path))?;
    let (file, path) = named.into_parts();
    Ok((file, path.to_string_lossy().into_owned()))
}

pub fn remedy(_error: &io::Error) -> &'static str {
    ""
}

pub fn open_shared_file(address: &str) -> io::Result<File> {
    OpenOptions::new().read(true).write(true).open(address)
}

pub fn read_at(mut file: &File, at: u64, into: &mut [u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.read_exact(into)
}

pub fn write_at(mut file: &File, at: u64, bytes: &[u8]) -> io::Result<()> {
    file.seek(SeekFrom::Start(at))?;
    file.write_all(bytes)
}
