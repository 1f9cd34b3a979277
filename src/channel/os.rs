//! Everything that differs between operating systems.
#![allow(unsafe_code)]

pub use system::*;

/// A segment's address is a file descriptor, which a worker process inherits.
#[cfg(unix)]
mod system {
    use std::fs::{File, Permissions};
    use std::io::{self, Read};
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

    fn duplicate(fd: RawFd) -> io::Result<File> {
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

    /// Blocks until the other end of `lifeline`, a pipe that only the parent holds, is closed.
    /// False if that cannot be watched.
    pub fn wait_for_parent_death(lifeline: RawFd) -> bool {
        let Ok(mut pipe) = duplicate(lifeline) else { return false };
        // A process that has been stopped could not notice.
        #[cfg(target_os = "linux")]
        let _ =
            rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::CONT));
        let _ = rustix::fs::fcntl_setfl(&pipe, rustix::fs::OFlags::empty());
        let _ = pipe.read_to_end(&mut Vec::new());
        true
    }

    /// Microseconds, on a clock that all processes share.
    pub fn now() -> u64 {
        let time = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
        time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
    }

    pub fn kill(pid: u32) {
        if let Some(pid) = i32::try_from(pid).ok().and_then(rustix::process::Pid::from_raw) {
            let _ = rustix::process::kill_process(pid, rustix::process::Signal::KILL);
        }
    }

    /// Ends this process now, without running exit handlers under a thread that is still busy.
    pub fn kill_self() {
        kill(std::process::id());
    }
}

/// A segment's address is the path of a file that Windows deletes when its last handle closes.
#[cfg(windows)]
mod system {
    use std::fs::{File, OpenOptions};
    use std::io::{self, Read, Seek, SeekFrom, Write};
    use std::os::windows::fs::OpenOptionsExt;

    const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;

    pub fn create_shared_file() -> io::Result<(File, String)> {
        let mut options = OpenOptions::new();
        options.read(true).write(true).create_new(true).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
        let named =
            tempfile::Builder::new().disable_cleanup(true).make(|path| options.open(path))?;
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

    /// Node puts its children in a job object, which Windows kills with the parent.
    pub fn wait_for_parent_death(_lifeline: i32) -> bool {
        false
    }

    /// Microseconds, on a clock that all processes share.
    pub fn now() -> u64 {
        std::time::UNIX_EPOCH.elapsed().map_or(1, |time| time.as_micros() as u64)
    }

    /// Left to the parent's event loop.
    pub fn kill(_pid: u32) {}

    pub fn kill_self() {
        std::process::abort();
    }
}
