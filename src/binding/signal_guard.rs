//! Signals, for a caller that is blocked.

use napi_derive::napi;

use crate::os;

/// Catches a signal in Node's place, until it is lifted.
#[napi]
pub struct SignalGuard(Option<os::SignalGuard>);

#[napi]
impl SignalGuard {
    #[napi(constructor, catch_unwind)]
    pub fn new(signal: i32) -> Self {
        SignalGuard(os::SignalGuard::install(signal))
    }

    #[napi(catch_unwind)]
    pub fn was_caught(&self) -> bool {
        self.0.as_ref().is_some_and(os::SignalGuard::was_caught)
    }

    /// True if the signal came.
    #[napi(catch_unwind)]
    pub fn uninstall(&mut self) -> bool {
        self.0.take().is_some_and(os::SignalGuard::uninstall)
    }
}
