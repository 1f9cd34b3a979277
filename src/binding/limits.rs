//! Lets JavaScript find out that the stack or the memory is nearly used up, before V8 does.

use napi::Env;
use napi::bindgen_prelude::Unknown;
use napi_derive::napi;

use super::raw_function;

/// Makes a function that returns by how many KiB the stack is deeper than it is now. The result is
/// negative where the stack is shallower.
#[napi(catch_unwind, ts_return_type = "() => number")]
pub fn bind_stack_depth(env: &Env) -> napi::Result<Unknown<'_>> {
    let base = stack_address();
    raw_function::function(env, move |_| Ok((base - stack_address()) >> 10))
}

/// Returns an address in the current stack frame. The stack grows downwards on every platform that
/// Node supports.
fn stack_address() -> i64 {
    let local = 0u8;
    std::hint::black_box(&raw const local).addr() as i64
}

/// Whether the system would now give this process `bytes` more of memory. None of it is touched or
/// kept.
#[napi(catch_unwind)]
pub fn can_allocate(bytes: f64) -> bool {
    let mut probe = Vec::<u8>::new();
    let is_reserved = probe.try_reserve_exact(bytes as usize).is_ok();
    // The compiler may remove an allocation that nothing uses, and assume that it succeeded.
    std::hint::black_box(probe);
    is_reserved
}
