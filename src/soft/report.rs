//! The text of a combined error.

use std::fmt::Write;

use super::Record;

pub fn report(records: &[Record]) -> String {
    let mut text = format!("Total failures are: {}", records.len());
    for (index, record) in records.iter().enumerate() {
        let _ =
            write!(text, "\n\n{}) {}", index + 1, record.message.trim_end().replace('\n', "\n   "));
        if let Some(frame) =
            record.stack.lines().map(str::trim).find(|line| line.starts_with("at "))
        {
            let _ = write!(text, "\n   {frame}");
        }
    }
    text
}
