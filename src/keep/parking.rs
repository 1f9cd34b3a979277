//! A parked worker's wait for the next farm. This file runs in the worker, and blocks its
//! JavaScript, so that not even a timer that the module has left can use the CPU.

use std::io;
use std::time::Duration;

use super::protocol::{DONE, EXIT_TIMEOUT, KEEP, LEAVE, REPLY_TIMEOUT, TAKE};
use super::{Dependencies, Folder, Ticket, wall_clock_ms};
use crate::os::{Connection, Handle, Listener};
use crate::supervisor::{kill_after, outlive_parent};

/// How often a worker looks at the wall clock, and checks that it is still listed.
const CHECK_INTERVAL: Duration = Duration::from_secs(30);

/// What a farm sends to a worker that it takes.
pub struct Handover {
    pub text: String,
    pub handles: Vec<Handle>,
}

pub struct Parking {
    pub ticket: Ticket,
    folder: Folder,
    listener: Listener,
}

impl Parking {
    /// Starts to listen, and fills in the ticket's `id`, `address` and `pid`.
    pub fn new(folder: Folder, dependencies: &Dependencies, ticket: Ticket) -> io::Result<Self> {
        let id = Folder::new_id();
        let (listener, address) = Listener::bind(&folder.socket(&id))?;
        let ticket = Ticket { id, address, pid: std::process::id(), ..ticket };
        let parking = Parking { ticket, folder, listener };
        dependencies.write(&parking.folder.stamps(&parking.ticket.id))?;
        Ok(parking)
    }

    /// Blocks until a farm takes this worker. Returns `None` if the worker must exit instead, and
    /// it is then killed unless it does so soon.
    pub fn wait(mut self) -> Option<Handover> {
        let handover = self.serve().ok().flatten();
        if handover.is_none() {
            let _ = kill_after(EXIT_TIMEOUT);
        }
        handover
    }

    fn serve(&mut self) -> io::Result<Option<Handover>> {
        let mut output_pipes = Vec::new();
        let (mut is_kept, mut was_unlisted) = (false, false);
        loop {
            let left_ms = self.ticket.expires_ms.saturating_sub(wall_clock_ms());
            if left_ms == 0 {
                return Ok(None);
            }
            let timeout = Duration::from_millis(left_ms).min(CHECK_INTERVAL);
            let Some(mut connection) = self.listener.accept(timeout)? else {
                // A parent takes a worker off the list just before it connects, so look twice.
                let is_unlisted = is_kept && !self.folder.is_listed(&self.ticket.id);
                if is_unlisted && was_unlisted {
                    return Ok(None);
                }
                was_unlisted = is_unlisted;
                continue;
            };
            // A connection with no message only checks that this worker is alive.
            let Ok((request, handles)) = connection.receive(REPLY_TIMEOUT) else { continue };
            match request.as_str() {
                KEEP => {
                    outlive_parent();
                    (output_pipes, is_kept) = (handles, true);
                    connection.send(DONE, &[], REPLY_TIMEOUT)?;
                }
                TAKE => return hand_over(connection, &output_pipes).map(Some),
                LEAVE => {
                    // The connection closes when this process exits, which the peer may wait for.
                    std::mem::forget(connection);
                    return Ok(None);
                }
                _ => {}
            }
        }
    }
}

impl Drop for Parking {
    fn drop(&mut self) {
        self.folder.remove(&self.ticket.id);
    }
}

fn hand_over(mut connection: Connection, output_pipes: &[Handle]) -> io::Result<Handover> {
    connection.send(DONE, output_pipes, REPLY_TIMEOUT)?;
    let (text, handles) = connection.receive(REPLY_TIMEOUT)?;
    connection.send(DONE, &[], REPLY_TIMEOUT)?;
    // On Windows, closing a pipe may discard what is being written to it.
    let _ = connection.receive(REPLY_TIMEOUT);
    Ok(Handover { text, handles })
}
