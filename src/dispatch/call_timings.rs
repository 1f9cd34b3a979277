//! Measures how long calls wait and how long they run, for `stats(farm)`. Times are in
//! microseconds.

use hdrhistogram::Histogram;

use crate::scheduler::CallId;

pub struct CallTimings {
    /// When each call was submitted or, once it has started, when it started. Indexed by `CallId`.
    since: Vec<u64>,
    pub wait: Histogram<u64>,
    pub run: Histogram<u64>,
}

impl Default for CallTimings {
    fn default() -> Self {
        let histogram = || Histogram::new(2).expect("two significant digits are allowed");
        CallTimings { since: Vec::new(), wait: histogram(), run: histogram() }
    }
}

impl CallTimings {
    pub fn on_submitted(&mut self, call: CallId, now: u64) {
        if call as usize >= self.since.len() {
            self.since.resize(call as usize + 1, 0);
        }
        self.since[call as usize] = now;
    }

    pub fn on_started(&mut self, call: CallId, now: u64) {
        let since = std::mem::replace(&mut self.since[call as usize], now);
        let _ = self.wait.record(now.saturating_sub(since));
    }

    pub fn on_ended(&mut self, call: CallId, now: u64) {
        let _ = self.run.record(now.saturating_sub(self.since[call as usize]));
    }
}
