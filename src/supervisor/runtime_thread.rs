//! The supervisor's thread, which runs a single-threaded tokio runtime.

use std::io;
use std::thread::{self, JoinHandle};

use tokio::runtime::{Builder, Handle};
use tokio::sync::oneshot;

/// Dropping a `RuntimeThread` cancels its tasks and joins the thread. The thread must not be left
/// running, because Node may unload the addon's code.
pub struct RuntimeThread {
    handle: Handle,
    /// The thread ends when the sender is dropped.
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl RuntimeThread {
    pub fn start() -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_io().enable_time().build()?;
        let handle = runtime.handle().clone();
        let (stop, stopped) = oneshot::channel();
        let run = move || drop(runtime.block_on(stopped));
        let thread = thread::Builder::new().name("soft-assert".into()).spawn(run)?;
        Ok(RuntimeThread { handle, thread: Some((stop, thread)) })
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.handle.spawn(task);
    }

    /// Runs `make` on the calling thread, within the runtime's context. tokio's pipes can be
    /// created only in that context.
    pub fn enter<T>(&self, make: impl FnOnce() -> T) -> T {
        let _context = self.handle.enter();
        make()
    }
}

impl Drop for RuntimeThread {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
