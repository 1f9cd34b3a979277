//! Formats an accumulator's failures: as a report for people, and as JSON for programs.

use serde_json::{Value, json};

use super::diff::diff;
use super::stack::CallSite;
use super::text::{Style, paint, sanitize, sanitize_to_one_line};
use super::{Accumulator, Record};

impl Record {
    /// Returns the names of the failure's groups on one line, as in `order › address`.
    pub fn label(&self) -> String {
        self.groups.iter().map(|group| sanitize_to_one_line(group)).collect::<Vec<_>>().join(" › ")
    }

    fn diff(&self, colour: bool) -> Option<String> {
        self.values.as_ref().and_then(|(actual, expected)| diff(actual, expected, colour))
    }

    /// Returns the failure's block in the report. Call sites start with `→` and not with `at`,
    /// because runners would take an `at` line for the start of the stack, and cut the message
    /// there.
    fn text(&self, colour: bool) -> String {
        let mut parts = Vec::new();
        if !self.groups.is_empty() {
            parts.push(paint(&self.label(), Style::Bold, colour));
        }
        let message = sanitize(self.message.trim_end(), colour);
        let shows_name = self.hard && !self.name.is_empty();
        parts.push(if shows_name {
            format!("{}: {message}", sanitize_to_one_line(&self.name))
        } else {
            message
        });
        parts.extend(self.diff(colour).map(|diff| format!("\n{diff}")));
        let mut call_sites = Vec::from_iter(self.call_site());
        if self.hard {
            // A hard error can be any exception, such as a TypeError, so the rest of the user's
            // stack frames help to explain it. The first is in `call_sites` already.
            call_sites.extend(CallSite::all(&self.frames).filter(|it| !it.is_in_library()).skip(1));
        }
        let arrow = |call_site: &CallSite| {
            paint(
                &format!("→ {}", sanitize_to_one_line(&call_site.to_string())),
                Style::Dim,
                colour,
            )
        };
        parts.extend(call_sites.iter().map(arrow));
        parts.join("\n")
    }

    fn to_json(&self) -> Value {
        let call_site = self.call_site();
        json!({
            "name": self.name,
            "message": sanitize(&self.message, false),
            "groups": self.groups,
            "diff": self.diff(false),
            "file": call_site.map(|it| it.file),
            "line": call_site.map(|it| it.line),
            "column": call_site.map(|it| it.column),
            "hard": self.hard,
        })
    }
}

impl Accumulator {
    /// Returns the total, a numbered block for each failure that is shown, and the `overflow` line.
    pub fn report(&self, colour: bool) -> String {
        let mut blocks = vec![format!("Total failures are: {}", self.records.len())];
        for (index, record) in self.shown() {
            let number = format!("{})", index + 1);
            let indent = " ".repeat(number.len() + 1);
            let mut block = paint(&number, Style::Bold, colour);
            for (row, line) in record.text(colour).split('\n').enumerate() {
                block += if row == 0 { " " } else { "\n" };
                block += if row == 0 || line.is_empty() { "" } else { &indent };
                block += line;
            }
            blocks.push(block);
        }
        blocks.extend(self.overflow());
        blocks.join("\n\n")
    }

    /// Returns the line that counts the failures that are not shown, or `None` if all are shown.
    pub fn overflow(&self) -> Option<String> {
        let hidden = self.records.len() - self.shown().count();
        (hidden > 0)
            .then(|| format!("… and {hidden} more, not shown. Raise reportLimit to see them."))
    }

    /// Returns every failure, including those past the limit, as a JSON array.
    pub fn json(&self) -> String {
        Value::from_iter(self.records.iter().map(Record::to_json)).to_string()
    }
}
