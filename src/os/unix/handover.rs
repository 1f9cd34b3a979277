//! The connection between a kept worker and a parent: a Unix socket, whose messages can carry file
//! descriptors (`SCM_RIGHTS`). Each side refuses a peer of another user. The address is the path of
//! the socket.

use std::io::{self, IoSlice, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, IntoRawFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::{FdFlags, fcntl_setfd, retry_on_intr};
use rustix::net::{
    RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, SendAncillaryBuffer,
    SendAncillaryMessage, SendFlags,
};

/// The most descriptors that one message carries.
const MAX_HANDLES: usize = 8;
const CONTROL_BYTES: usize = rustix::cmsg_space!(ScmRights(MAX_HANDLES));

pub type Handle = OwnedFd;

/// Duplicates a descriptor of JavaScript's.
///
/// # Safety
///
/// `descriptor` stays open during this call, and its owner allows the caller to use it.
pub unsafe fn duplicate_handle(descriptor: i32) -> io::Result<Handle> {
    // SAFETY: The caller guarantees that the descriptor is open and is meant for this use.
    unsafe { super::shared_memory::duplicate_descriptor(&descriptor.to_string()) }.map(Handle::from)
}

/// Returns a descriptor that JavaScript must close.
pub fn into_descriptor(handle: Handle) -> i32 {
    handle.into_raw_fd()
}

/// Returns two connected sockets, or `None` on Windows.
pub fn socket_pair() -> io::Result<Option<[Handle; 2]>> {
    let (first, second) = UnixStream::pair()?;
    Ok(Some([first.into(), second.into()]))
}

pub struct Listener(UnixListener);

impl Listener {
    /// Creates a socket at `path`, which the caller must remove. Also returns the address.
    pub fn bind(path: &Path) -> io::Result<(Self, String)> {
        let listener = UnixListener::bind(path)?;
        listener.set_nonblocking(true)?;
        Ok((Listener(listener), path.to_string_lossy().into_owned()))
    }

    /// Returns `None` after `timeout`, and sometimes sooner.
    pub fn accept(&mut self, timeout: Duration) -> io::Result<Option<Connection>> {
        let timeout = Timespec::try_from(timeout).ok();
        let _ = rustix::event::poll(&mut [PollFd::new(&self.0, PollFlags::IN)], timeout.as_ref());
        match self.0.accept() {
            Ok((stream, _)) => Ok(Connection::new(stream).ok()),
            Err(error) => match error.kind() {
                io::ErrorKind::WouldBlock | io::ErrorKind::ConnectionAborted => Ok(None),
                _ => Err(error),
            },
        }
    }
}

pub struct Connection {
    stream: UnixStream,
    peer_pid: u32,
}

impl Connection {
    /// Connects without waiting for the listener's process, which may be stopped.
    pub fn open(address: &str) -> io::Result<Self> {
        use rustix::net::{AddressFamily, SocketAddrUnix, SocketType};
        let socket = rustix::net::socket(AddressFamily::UNIX, SocketType::STREAM, None)?;
        fcntl_setfd(&socket, FdFlags::CLOEXEC)?;
        rustix::io::ioctl_fionbio(&socket, true)?;
        rustix::net::connect(&socket, &SocketAddrUnix::new(address)?)?;
        Self::new(socket.into())
    }

    fn new(stream: UnixStream) -> io::Result<Self> {
        // On macOS, an accepted socket inherits the listener's mode.
        stream.set_nonblocking(false)?;
        let (uid, peer_pid) = peer_of(&stream)?;
        // A process in another PID namespace has the id 0 here, and could not be killed.
        if uid != rustix::process::geteuid().as_raw() || peer_pid == 0 {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        Ok(Connection { stream, peer_pid })
    }

    pub fn peer_pid(&self) -> u32 {
        self.peer_pid
    }

    /// Keep `handles` open until the peer has answered. macOS can discard a socket that is on its
    /// way and that no process has open.
    pub fn send(&mut self, text: &str, handles: &[Handle], timeout: Duration) -> io::Result<()> {
        self.stream.set_write_timeout(Some(timeout))?;
        let descriptors = Vec::from_iter(handles.iter().map(Handle::as_fd));
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let mut control = SendAncillaryBuffer::new(&mut space);
        if !handles.is_empty() && !control.push(SendAncillaryMessage::ScmRights(&descriptors)) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        // The descriptors travel with the first byte, which is their number.
        let count = [handles.len() as u8];
        retry_on_intr(|| {
            let first = [IoSlice::new(&count)];
            rustix::net::sendmsg(&self.stream, &first, &mut control, SendFlags::empty())
        })?;
        self.stream.write_all(&[&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat())
    }

    /// The error is `UnexpectedEof` if the peer has closed the connection.
    pub fn receive(&mut self, timeout: Duration) -> io::Result<(String, Vec<Handle>)> {
        // macOS refuses this once the peer has closed, and a read cannot block then.
        let _ = self.stream.set_read_timeout(Some(timeout));
        let mut space = [MaybeUninit::uninit(); CONTROL_BYTES];
        let mut control = RecvAncillaryBuffer::new(&mut space);
        let mut count = [0];
        let received = retry_on_intr(|| {
            let into = &mut [IoSliceMut::new(&mut count)];
            rustix::net::recvmsg(&self.stream, into, &mut control, RecvFlags::empty())
        })?;
        if received.bytes == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut handles = Vec::new();
        for message in control.drain() {
            if let RecvAncillaryMessage::ScmRights(descriptors) = message {
                handles.extend(descriptors);
            }
        }
        // macOS has no flag with which `recvmsg` would do this.
        handles.iter().try_for_each(|handle| fcntl_setfd(handle, FdFlags::CLOEXEC))?;
        if handles.len() != usize::from(count[0]) {
            return Err(rustix::io::Errno::MFILE.into());
        }
        let mut length = [0; 4];
        self.stream.read_exact(&mut length)?;
        let mut text = vec![0; u32::from_le_bytes(length) as usize];
        self.stream.read_exact(&mut text)?;
        Ok((String::from_utf8(text).map_err(io::Error::other)?, handles))
    }
}

/// Returns the user id and the process id of the socket's peer.
#[cfg(target_os = "linux")]
fn peer_of(stream: &UnixStream) -> io::Result<(u32, u32)> {
    // SAFETY: `ucred` is what this option holds, and any bytes are a valid one.
    let peer: libc::ucred = unsafe { socket_option(stream, libc::SOL_SOCKET, libc::SO_PEERCRED) }?;
    Ok((peer.uid, peer.pid as u32))
}

#[cfg(not(target_os = "linux"))]
fn peer_of(stream: &UnixStream) -> io::Result<(u32, u32)> {
    // SAFETY: These types are what the two options hold, and any bytes are valid values of them.
    let (credentials, pid): (libc::xucred, libc::pid_t) = unsafe {
        (
            socket_option(stream, libc::SOL_LOCAL, libc::LOCAL_PEERCRED)?,
            socket_option(stream, libc::SOL_LOCAL, libc::LOCAL_PEERPID)?,
        )
    };
    Ok((credentials.cr_uid, pid as u32))
}

/// # Safety
///
/// Any bytes, and all zeros, are a valid `T`.
unsafe fn socket_option<T>(stream: &UnixStream, level: i32, name: i32) -> io::Result<T> {
    use std::os::fd::AsRawFd;
    let (mut value, mut size) = (MaybeUninit::<T>::zeroed(), size_of::<T>() as libc::socklen_t);
    // SAFETY: The system writes at most `size` bytes to `value`. The caller guarantees that they
    // are a valid `T`.
    unsafe {
        match libc::getsockopt(
            stream.as_raw_fd(),
            level,
            name,
            value.as_mut_ptr().cast(),
            &mut size,
        ) {
            0 => Ok(value.assume_init()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}
