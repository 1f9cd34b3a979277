//! Looks into Node's event loop, for a worker that may be kept. JavaScript can list unreferenced
//! handles only through Node's diagnostic report, which on Windows also loads debugging symbols.
//!
//! Node exports libuv's functions, but Node-API does not promise that, so they are looked up by name.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};

#[cfg(unix)]
use libloading::os::unix::Library;
#[cfg(windows)]
use libloading::os::windows::Library;
use napi::Env;
use napi_derive::napi;

type Pointer = *mut c_void;
type Visitor = unsafe extern "C" fn(handle: Pointer, context: Pointer);

#[napi(object)]
pub struct EventLoopHandle {
    /// libuv's name for the handle's type, such as "tcp".
    pub kind: String,
    pub is_active: bool,
}

#[napi(object)]
pub struct EventLoopState {
    /// Whether anything would keep the process from exiting.
    pub is_alive: bool,
    pub handles: Vec<EventLoopHandle>,
}

/// # Safety
///
/// `handles` points to a `Vec<Pointer>` that nothing else is using.
unsafe extern "C" fn collect(handle: Pointer, handles: Pointer) {
    // SAFETY: The caller guarantees what `handles` points to.
    unsafe { &mut *handles.cast::<Vec<Pointer>>() }.push(handle);
}

/// Describes the event loop of the calling thread. Throws if this runtime does not export libuv.
#[napi(catch_unwind)]
pub fn event_loop_state(env: &Env) -> napi::Result<EventLoopState> {
    let event_loop = env.get_uv_event_loop()?.cast();
    // SAFETY: `event_loop` is this thread's.
    unsafe { state_of(event_loop) }.map_err(|error| napi::Error::from_reason(error.to_string()))
}

/// # Safety
///
/// `event_loop` is the `uv_loop_t` of the calling thread.
unsafe fn state_of(event_loop: Pointer) -> Result<EventLoopState, libloading::Error> {
    #[cfg(unix)]
    let node = Library::this();
    #[cfg(windows)]
    let node = Library::this()?;
    // SAFETY: The signatures are those in uv.h. Only this thread opens and closes the loop's
    // handles, so they stay valid during this call. libuv has a name for each type of handle.
    unsafe {
        type Query = unsafe extern "C" fn(Pointer) -> c_int;
        let walk = node.get::<unsafe extern "C" fn(Pointer, Visitor, Pointer)>(b"uv_walk")?;
        let name =
            node.get::<unsafe extern "C" fn(c_int) -> *const c_char>(b"uv_handle_type_name")?;
        let type_of = node.get::<Query>(b"uv_handle_get_type")?;
        let is_active = node.get::<Query>(b"uv_is_active")?;
        let is_alive = node.get::<Query>(b"uv_loop_alive")?;
        let mut handles = Vec::<Pointer>::new();
        walk(event_loop, collect, (&raw mut handles).cast());
        let describe = |handle| EventLoopHandle {
            kind: CStr::from_ptr(name(type_of(handle))).to_string_lossy().into_owned(),
            is_active: is_active(handle) != 0,
        };
        let handles = handles.into_iter().map(describe).collect();
        Ok(EventLoopState { is_alive: is_alive(event_loop) != 0, handles })
    }
}
