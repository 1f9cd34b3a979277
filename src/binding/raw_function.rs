//! Makes JavaScript functions directly with Node-API. This is for the few functions that run for
//! every call of a farm's method, such as the one that returns the scheduler's next step.
//!
//! Each function is a closure that holds its own state. Calling it therefore skips napi-rs's
//! look-up of a handle and its tracking of borrows, which together take longer than most of these
//! functions.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;

use napi::bindgen_prelude::{FromNapiValue, Unknown};
use napi::sys::{self, napi_callback_info, napi_env, napi_value};
use napi::{Env, JsError, check_status};

use super::errors::Result;

const MAX_ARGUMENTS: usize = 3;

/// The arguments of one call from JavaScript. Arguments that were not passed are `undefined`.
pub struct Arguments {
    env: napi_env,
    values: [napi_value; MAX_ARGUMENTS],
}

impl Arguments {
    pub fn number(&self, index: usize) -> u32 {
        // SAFETY: The environment and the value are those of the call in progress.
        unsafe { u32::from_napi_value(self.env, self.values[index]) }.expect("a number")
    }

    /// Returns the contents of a `Uint8Array` argument.
    ///
    /// # Safety
    ///
    /// The array must not be a view of a `SharedArrayBuffer`, which another thread could change
    /// while the slice is in use. The caller must not run JavaScript during that time either.
    pub unsafe fn bytes(&mut self, index: usize) -> &mut [u8] {
        // SAFETY: `env` and the value belong to the call in progress, which keeps the array alive.
        // The caller guarantees that no other thread can reach its bytes and that no JavaScript
        // runs, and borrowing `self` rules out a second slice.
        unsafe { <&mut [u8]>::from_napi_value(self.env, self.values[index]) }.expect("a Uint8Array")
    }
}

/// Makes a JavaScript function that runs `body`. `body` is dropped when the function is collected.
pub fn function<Body>(env: &Env, body: Body) -> napi::Result<Unknown<'_>>
where
    Body: Fn(&mut Arguments) -> Result<i64> + 'static,
{
    let (env, mut function) = (env.raw(), null_mut());
    let body = Box::into_raw(Box::new(body)).cast();
    // SAFETY: `enter` and `finalize` cast the pointer back to `Body`, which is its real type. The
    // function cannot be called once it has been finalized. After an error the body is leaked, and
    // never freed twice.
    unsafe {
        let (enter, finalize) = (enter::<Body>, finalize::<Body>);
        let name = c"".as_ptr();
        check_status!(sys::napi_create_function(env, name, 0, Some(enter), body, &mut function))?;
        check_status!(sys::napi_wrap(env, function, body, Some(finalize), null_mut(), null_mut()))?;
        Ok(Unknown::from_raw_unchecked(env, function))
    }
}

/// # Safety
///
/// Only Node may call this, and only for a function whose data pointer is a live `Body`.
unsafe extern "C" fn enter<Body>(env: napi_env, info: napi_callback_info) -> napi_value
where
    Body: Fn(&mut Arguments) -> Result<i64>,
{
    let mut arguments = Arguments { env, values: [null_mut(); MAX_ARGUMENTS] };
    let (mut count, mut data, mut result) = (MAX_ARGUMENTS, null_mut(), null_mut());
    let values = arguments.values.as_mut_ptr();
    // SAFETY: `values` has room for `count`. With Node's own `env` and `info`, this cannot fail,
    // and the caller guarantees that the data pointer is a live `Body`.
    let body = unsafe {
        sys::napi_get_cb_info(env, info, &mut count, values, null_mut(), &mut data);
        &*data.cast::<Body>()
    };
    let outcome = catch_unwind(AssertUnwindSafe(|| body(&mut arguments))).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic in Rust");
        Err(napi::Error::new("GenericFailure", text))
    });
    // SAFETY: `env` is that of the call in progress. A null result stands for `undefined`.
    unsafe {
        match outcome {
            Ok(number) => _ = sys::napi_create_int64(env, number, &mut result),
            Err(error) => JsError::from(error).throw_into(env),
        }
    }
    result
}

/// # Safety
///
/// `data` is a boxed `Body` that nothing will use again.
unsafe extern "C" fn finalize<Body>(_: napi_env, data: *mut c_void, _: *mut c_void) {
    // SAFETY: The caller guarantees that `data` is a boxed `Body`, and is not used again.
    drop(unsafe { Box::from_raw(data.cast::<Body>()) });
}
