//! The connection between a kept worker and a parent: a named pipe with a random name, which is its
//! address. Windows lets only the pipe's user and administrators write to it, and a worker answers
//! nobody who has not written first.
//!
//! A message names its handles by their values in the sender, from where the receiver copies them.

use std::io;
use std::os::windows::io::{AsRawHandle, OwnedHandle};
use std::path::Path;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::windows::named_pipe::{ClientOptions, NamedPipeServer, ServerOptions};
use tokio::runtime::{Builder, Runtime};
use windows_sys::Win32::Foundation::{DUPLICATE_SAME_ACCESS, DuplicateHandle, ERROR_PIPE_BUSY};
use windows_sys::Win32::System::Pipes::{GetNamedPipeClientProcessId, GetNamedPipeServerProcessId};
use windows_sys::Win32::System::Threading::{GetCurrentProcess, OpenProcess, PROCESS_DUP_HANDLE};

use super::handles::take_ownership;
use super::pipe_name;

/// How many milliseconds to wait for a pipe that another client has just connected to.
const MAX_BUSY_MS: usize = 20;

pub type Handle = OwnedHandle;

/// Always fails, because JavaScript has only names to pass on Windows.
///
/// # Safety
///
/// This function is `unsafe` only to match the Unix one, which takes a raw descriptor.
pub unsafe fn duplicate_handle(_descriptor: i32) -> io::Result<Handle> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Closes the handle and returns -1, because Node has no descriptor for it.
pub fn into_descriptor(_handle: Handle) -> i32 {
    -1
}

/// Returns `None`, because Windows has no socket pairs.
pub fn socket_pair() -> io::Result<Option<[Handle; 2]>> {
    Ok(None)
}

/// tokio is used for its timeouts, which blocking pipes lack.
fn new_runtime() -> io::Result<Arc<Runtime>> {
    Builder::new_current_thread().enable_io().enable_time().build().map(Arc::new)
}

fn run_within<T>(
    runtime: &Runtime,
    timeout: Duration,
    operation: impl Future<Output = io::Result<T>>,
) -> io::Result<T> {
    runtime.block_on(async { tokio::time::timeout(timeout, operation).await })?
}

pub struct Listener {
    /// The instance of the pipe that the next client gets.
    next: NamedPipeServer,
    name: String,
    runtime: Arc<Runtime>,
}

impl Listener {
    /// Also returns the address. `_path` is for Unix, where the socket is a file.
    pub fn bind(_path: &Path) -> io::Result<(Self, String)> {
        let (runtime, name) = (new_runtime()?, pipe_name());
        let next = runtime
            .block_on(async { ServerOptions::new().first_pipe_instance(true).create(&name) })?;
        Ok((Listener { next, name: name.clone(), runtime }, name))
    }

    /// Returns `None` after `timeout`, and sometimes sooner.
    pub fn accept(&mut self, timeout: Duration) -> io::Result<Option<Connection>> {
        let connected = run_within(&self.runtime, timeout, self.next.connect());
        if connected.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::TimedOut) {
            return Ok(None);
        }
        let next = self.runtime.block_on(async { ServerOptions::new().create(&self.name) })?;
        let pipe = std::mem::replace(&mut self.next, next);
        let mut peer_pid = 0;
        // SAFETY: `pipe` keeps the handle open, and `peer_pid` is a local variable.
        unsafe { GetNamedPipeClientProcessId(pipe.as_raw_handle(), &mut peer_pid) };
        let runtime = self.runtime.clone();
        Ok(connected.ok().map(|()| Connection { pipe: Box::pin(pipe), peer_pid, runtime }))
    }
}

trait Pipe: AsyncRead + AsyncWrite {}
impl<T: AsyncRead + AsyncWrite> Pipe for T {}

pub struct Connection {
    pipe: Pin<Box<dyn Pipe>>,
    peer_pid: u32,
    runtime: Arc<Runtime>,
}

impl Connection {
    /// Connects without waiting for the listener's process, which may be suspended.
    pub fn open(address: &str) -> io::Result<Self> {
        let runtime = new_runtime()?;
        let open = || runtime.block_on(async { ClientOptions::new().open(address) });
        let mut pipe = open();
        for _ in 0..MAX_BUSY_MS {
            if !pipe.as_ref().is_err_and(|it| it.raw_os_error() == Some(ERROR_PIPE_BUSY as i32)) {
                break;
            }
            std::thread::sleep(Duration::from_millis(1));
            pipe = open();
        }
        let (pipe, mut peer_pid) = (pipe?, 0);
        // SAFETY: `pipe` keeps the handle open, and `peer_pid` is a local variable.
        if unsafe { GetNamedPipeServerProcessId(pipe.as_raw_handle(), &mut peer_pid) } == 0 {
            return Err(io::Error::last_os_error());
        }
        Ok(Connection { pipe: Box::pin(pipe), peer_pid, runtime })
    }

    pub fn peer_pid(&self) -> u32 {
        self.peer_pid
    }

    /// Keep `handles` open until the peer has answered.
    pub fn send(&mut self, text: &str, handles: &[Handle], timeout: Duration) -> io::Result<()> {
        let values = Vec::from_iter(handles.iter().map(|it| it.as_raw_handle() as usize));
        let body = serde_json::to_vec(&(text, values))?;
        let message = [&(body.len() as u32).to_le_bytes(), &body[..]].concat();
        run_within(&self.runtime, timeout, self.pipe.write_all(&message))
    }

    /// The error is `UnexpectedEof` if the peer has closed the connection.
    pub fn receive(&mut self, timeout: Duration) -> io::Result<(String, Vec<Handle>)> {
        let body = run_within(&self.runtime, timeout, async {
            let mut body = vec![0; self.pipe.read_u32_le().await? as usize];
            self.pipe.read_exact(&mut body).await.map(|_| body)
        })?;
        let (text, values): (String, Vec<usize>) = serde_json::from_slice(&body)?;
        let handles = values.into_iter().map(|value| self.copy_from_peer(value));
        Ok((text, handles.collect::<io::Result<_>>()?))
    }

    fn copy_from_peer(&self, value: usize) -> io::Result<Handle> {
        let mut copy = std::ptr::null_mut();
        // SAFETY: `OpenProcess` returns null or a new handle, and so does `DuplicateHandle` in
        // `copy`. The system checks `value` against the peer's handles.
        unsafe {
            let peer = take_ownership(OpenProcess(PROCESS_DUP_HANDLE, 0, self.peer_pid))?;
            let (from, to) = (peer.as_raw_handle(), GetCurrentProcess());
            DuplicateHandle(from, value as _, to, &mut copy, 0, 0, DUPLICATE_SAME_ACCESS);
            take_ownership(copy)
        }
    }
}
