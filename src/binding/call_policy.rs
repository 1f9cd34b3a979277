//! What the scheduler must know of a call when the call is submitted.

use napi_derive::napi;

use crate::scheduler::{self, Submission};

/// Whether a call may be given to another worker. `scheduler::Repeat` defines the values.
#[napi]
pub enum Repeat {
    Allowed,
    NotAfterStart,
    NotAfterDelivery,
}

/// Where a call may run, and how often. Most calls have no policy, and follow the farm's options.
#[napi(object)]
pub struct CallPolicy {
    /// The only worker that may run the call.
    pub pinned_worker: Option<u32>,
    /// The worker whose call of one of the parent's functions has led to this call.
    pub needed_by: Option<u32>,
    /// Replaces the farm's `maxRetries` for this call.
    pub max_retries: Option<u32>,
    pub repeat: Repeat,
}

pub fn submission(
    key: Option<String>,
    priority: Option<f64>,
    policy: Option<CallPolicy>,
) -> Submission {
    let plain = Submission { key, priority, ..Submission::default() };
    let Some(CallPolicy { pinned_worker, needed_by, max_retries, repeat }) = policy else {
        return plain;
    };
    Submission {
        pinned_worker: pinned_worker.map(|worker| worker as usize),
        needed_by: needed_by.map(|worker| worker as usize),
        max_retries,
        repeat: match repeat {
            Repeat::Allowed => scheduler::Repeat::Allowed,
            Repeat::NotAfterStart => scheduler::Repeat::NotAfterStart,
            Repeat::NotAfterDelivery => scheduler::Repeat::NotAfterDelivery,
        },
        ..plain
    }
}
