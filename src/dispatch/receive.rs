//! Reads workers' frames in batches, and tells the scheduler what they say.

use super::Dispatcher;
use crate::channel::{Error, Frame, FrameKind, ParentEndpoint};
use crate::scheduler::WorkerId;

/// The frames from one `Dispatcher::receive`. Their payloads lie end to end in the caller's buffer.
#[derive(Default)]
pub struct Batch {
    pub frames: Vec<(WorkerId, Frame)>,
    /// The buffer length needed by a frame that did not fit.
    pub needed_len: Option<usize>,
}

impl Dispatcher {
    /// Waits briefly for a frame. If none comes, this returns false, and the next frame will wake
    /// the event loop.
    pub fn wait(&mut self) -> bool {
        self.endpoint().is_some_and(ParentEndpoint::wait)
    }

    /// Reads up to `max_frames` frames into `batch`, from one worker or from all.
    pub fn receive(
        &mut self,
        only_worker: Option<WorkerId>,
        into: &mut [u8],
        max_frames: usize,
        batch: &mut Batch,
    ) {
        batch.frames.clear();
        batch.needed_len = None;
        self.first_to_read = (self.first_to_read + 1) % self.workers;
        let (first, count) = only_worker.map_or((self.first_to_read, self.workers), |it| (it, 1));
        let mut used = 0;
        for position in first..first + count {
            let worker = position % self.workers;
            let Some(endpoint) = self.endpoint() else { break };
            let start = batch.frames.len();
            let outcome = endpoint.receive(worker, &mut into[used..], |frame| {
                batch.frames.push((worker, frame));
                used += frame.len;
                batch.frames.len() < max_frames
            });
            let new_frames = &batch.frames[start..];
            let valid =
                new_frames.iter().take_while(|(_, frame)| self.apply(worker, frame)).count();
            match outcome {
                Ok(needed_len) if valid == new_frames.len() => {
                    batch.needed_len = batch.needed_len.max(needed_len)
                }
                _ => {
                    batch.frames.truncate(start + valid);
                    self.handle_protocol_error(worker);
                    break;
                }
            }
            // The caller grows its buffer only after an empty batch. So if the batch's first frame
            // does not fit, the batch ends empty. Otherwise other workers' small frames could hold
            // that frame up for ever.
            let needs_larger_buffer = batch.frames.is_empty() && batch.needed_len.is_some();
            if batch.frames.len() == max_frames || needs_larger_buffer {
                break;
            }
        }
        self.scheduler.handle_claims(&mut self.segment);
    }

    /// Fills `into` with the next attachment of the last frame received from this worker.
    pub fn read_attachment(&mut self, worker: WorkerId, into: &mut [u8]) -> Result<(), Error> {
        self.endpoint().ok_or(Error::Damaged("the farm is closed"))?.read_attachment(worker, into)
    }

    /// Tells the scheduler of a frame. Returns false for the result of a call that this worker was
    /// not running.
    fn apply(&mut self, worker: WorkerId, frame: &Frame) -> bool {
        match frame.kind {
            FrameKind::Returned | FrameKind::Threw => {
                if !self.scheduler.handle_result(&mut self.segment, worker, frame.call) {
                    return false;
                }
                let [started_us, ended_us] = frame.timestamps;
                self.timings.on_started(frame.call, started_us);
                self.timings.on_ended(frame.call, ended_us);
                // SAFETY: This worker had claimed the call, and this frame is its result.
                #[allow(unsafe_code)]
                unsafe {
                    self.discard(frame.call)
                };
            }
            FrameKind::Deadline => self.scheduler.handle_deadline(frame.call, frame.timestamps[1]),
            FrameKind::Ready => self.scheduler.handle_ready(worker),
            FrameKind::Leaving => self.scheduler.handle_leaving(&mut self.segment, worker),
            FrameKind::Custom
            | FrameKind::Fatal
            | FrameKind::Item
            | FrameKind::SoftFailure
            | FrameKind::UnattributedFailure
            | FrameKind::Warning
            | FrameKind::Request
            | FrameKind::Heartbeat
            | FrameKind::OnlyWaiting
            | FrameKind::Parking
            | FrameKind::Parked => {}
        }
        true
    }

    /// Stops reading from a worker that has sent a damaged or impossible frame, and has it killed.
    fn handle_protocol_error(&mut self, worker: WorkerId) {
        if let Some(endpoint) = self.endpoint() {
            endpoint.stop_reading(worker);
        }
        self.workers_to_kill.push(worker);
    }
}
