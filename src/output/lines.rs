//! Helpers for the output of a single worker: splitting off a partial line, and keeping the end of
//! its stderr.

const TAIL_BYTES: usize = 8 << 10;

/// Splits `bytes` after the last newline, into whole lines and a partial line.
pub fn split_lines(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |index| index + 1))
}

/// The last `TAIL_BYTES` of a worker's stderr, from which the parent explains a crash.
#[derive(Default)]
pub struct StderrTail(Vec<u8>);

fn last_bytes(bytes: &[u8]) -> &[u8] {
    &bytes[bytes.len().saturating_sub(TAIL_BYTES)..]
}

impl StderrTail {
    pub fn add(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(last_bytes(bytes));
        // Trim only at twice the size, so that small writes do not each move the whole buffer.
        if self.0.len() > 2 * TAIL_BYTES {
            self.0.drain(..self.0.len() - TAIL_BYTES);
        }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(last_bytes(&self.0)).into()
    }
}
