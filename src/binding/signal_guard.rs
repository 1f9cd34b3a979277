//! Lets a signal interrupt a blocking call. Node would run the signal's listeners only when the
//! event loop turns.

use napi_derive::napi;

use crate::os;

/// Catches SIGINT or SIGTERM instead of Node, from its construction until `uninstall`. On Windows
/// it catches only SIGINT. A guard for any other signal does nothing.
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

    /// Gives the signal back to Node's handler. Returns true if the signal was caught meanwhile.
    #[napi(catch_unwind)]
    pub fn uninstall(&mut self) -> bool {
        self.0.take().is_some_and(os::SignalGuard::uninstall)
    }
}
