//! Signals, for a caller that is blocked.

use napi_derive::napi;

use crate::os;

/// Catches a signal in Node's place, until it is lifted.
#[napi]
pub struct Trap(Option<os::Trap>);

#[napi]
impl Trap {
    #[napi(constructor, catch_unwind)]
    pub fn new(signal: i32) -> Self {
        Trap(os::Trap::set(signal))
    }

    #[napi(catch_unwind)]
    pub fn has_sprung(&self) -> bool {
        self.0.as_ref().is_some_and(os::Trap::has_sprung)
    }

    /// True if the signal came.
    #[napi(catch_unwind)]
    pub fn lift(&mut self) -> bool {
        self.0.take().is_some_and(os::Trap::lift)
    }
}
