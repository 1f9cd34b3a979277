//! What keeps watch while JavaScript may be stuck or blocked.
//!
//! In the parent, a thread kills late processes, gathers what they print and sees them die. It puts
//! what it finds in a `Post`, and wakes JavaScript to do what only the engine can.

mod lifeline;
mod patrol;
mod pipe;
mod post;
mod process;
mod runner;
mod seat;

use std::io;
use std::sync::Arc;

pub use lifeline::die_with_parent;
pub use post::{Post, Printer};
pub use process::ProcessWatch;
pub use seat::{Seat, ThreadWatch};
use tokio::io::AsyncWriteExt;

use crate::channel::Deadlines;
use crate::os::Alarm;
use patrol::Patrol;
use runner::Runner;

pub struct Supervisor {
    pub post: Arc<Post>,
    patrol: Arc<Patrol>,
    /// Started on first need.
    runner: Option<Runner>,
}

impl Supervisor {
    pub fn new(deadlines: Deadlines, workers: usize, alarm: Arc<Alarm>) -> Self {
        let post = Arc::new(Post::new(alarm));
        Supervisor { patrol: Arc::new(Patrol::new(deadlines, workers)), post, runner: None }
    }

    /// The shortest timeout, in microseconds, of any call that may be running.
    pub fn set_shortest(&mut self, shortest: Option<u64>) -> io::Result<()> {
        if shortest.is_some() {
            self.runner()?;
        }
        self.patrol.set_shortest(shortest);
        Ok(())
    }

    /// Returns the address of a pipe that gets a byte whenever there is news for the event loop.
    /// Whoever opens it owns that end.
    pub fn open_bell(&mut self) -> io::Result<String> {
        let post = self.post.clone();
        let runner = self.runner()?;
        let (near, far) = runner.enter(pipe::create)?;
        runner.spawn(async move {
            let mut near = pipe::connected(near).await;
            loop {
                post.bell_rung().await;
                if near.write_all(&[0]).await.is_err() {
                    break;
                }
            }
        });
        Ok(far.give_away())
    }

    /// For a process that is about to be spawned. `piped` is for its stdout and its stderr.
    pub fn watch_process(&mut self, worker: usize, piped: [bool; 2]) -> io::Result<ProcessWatch> {
        let (post, patrol) = (self.post.clone(), self.patrol.clone());
        ProcessWatch::new(self.runner()?, post, patrol, worker, piped)
    }

    fn runner(&mut self) -> io::Result<&Runner> {
        Ok(match &mut self.runner {
            Some(runner) => runner,
            none => {
                let runner = Runner::start()?;
                runner.spawn(self.patrol.clone().run(self.post.clone()));
                none.insert(runner)
            }
        })
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.runner = None;
        self.post.close();
    }
}
