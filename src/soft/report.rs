//! Formats an accumulator's failures: as a report for people, and as JSON for programs.

use serde_json::json;

use super::Accumulator;
use super::diff::diff;
use super::record::Record;
use super::stack::CallSite;
use super::text::{Style, first_line, indent, paint, sanitize, sanitize_to_one_line, shorten};

/// A longer message is cut, so that the report stays within the length that a string may have.
const MAX_MESSAGE_CHARS: usize = 100_000;
/// The line that sums up a kind quotes this much of its first message.
const MAX_SUMMARY_CHARS: usize = 100;
/// Only generated code has more kinds than this. The rest are counted with the hidden failures.
const MAX_KINDS: usize = 1000;

/// A call site starts with `→` and not with `at`, because runners would take an `at` line for the
/// start of the stack, and cut the message there.
fn arrows(call_sites: Vec<CallSite>, colour: bool) -> impl Iterator<Item = String> {
    let text = |it: CallSite| format!("→ {}", sanitize_to_one_line(&it.to_string()));
    call_sites.into_iter().map(move |it| paint(&text(it), Style::Dim, colour))
}

fn message_text(message: &str, colour: bool) -> String {
    sanitize(&shorten(message.trim_end(), MAX_MESSAGE_CHARS), colour)
}

impl Record {
    fn diff(&self, colour: bool) -> Option<String> {
        let (actual, expected) = self.details.as_ref()?.values.as_ref()?;
        diff(actual, expected, colour)
    }

    /// Returns what precedes the message: a hard error's name, or nothing.
    fn name_prefix(&self) -> String {
        let name = &self.source.name;
        let is_shown = self.source.hard && !name.is_empty();
        if is_shown { format!("{}: ", sanitize_to_one_line(name)) } else { String::new() }
    }

    /// Returns the failure's numbered block in the report.
    fn block(&self, index: usize, colour: bool) -> String {
        let mut parts = Vec::new();
        if !self.groups.is_empty() {
            parts.push(paint(&self.label(), Style::Bold, colour));
        }
        parts.push(self.name_prefix() + &message_text(&self.message, colour));
        parts.extend(self.diff(colour).map(|diff| format!("\n{diff}")));
        parts.extend(arrows(self.source.call_sites(), colour));
        for nested in self.details.iter().flat_map(|it| &it.nested) {
            let mut lines = vec![message_text(&nested.text, colour)];
            lines.extend(arrows(CallSite::in_user_code(&nested.frames), colour));
            let margin = 2 * nested.depth;
            parts.push(" ".repeat(margin) + &indent(&lines.join("\n"), margin + 2));
        }
        let number = format!("{})", index + 1);
        let text = indent(&parts.join("\n"), number.len() + 1);
        format!("{} {text}", paint(&number, Style::Bold, colour))
    }

    /// Returns the failure on one line.
    fn summary(&self) -> String {
        let label = if self.groups.is_empty() { String::new() } else { self.label() + ": " };
        let message = shorten(&sanitize(first_line(&self.message), false), MAX_SUMMARY_CHARS);
        let mut parts = vec![label + &self.name_prefix() + &message];
        parts.extend(arrows(CallSite::of_check(&self.source.frames), false));
        parts.join(" ")
    }
}

impl Accumulator {
    /// Returns the total, and a numbered block for each failure that is shown. If any is hidden,
    /// the blocks are sorted by kind, and the last line counts the hidden ones.
    pub fn report(&self, colour: bool) -> String {
        let block = |index: usize| self.records[index].block(index, colour);
        let shown = self.shown();
        let hidden = self.records.len() - shown.len();
        let mut blocks = vec![self.total()];
        if hidden == 0 {
            blocks.extend(shown.into_iter().map(block));
            return blocks.join("\n\n");
        }
        for (position, indexes) in self.shown_by_kind().into_iter().enumerate() {
            if !indexes.is_empty() {
                blocks.push(paint(&self.kind_heading(position), Style::Bold, colour));
                blocks.extend(indexes.into_iter().map(block));
            } else if position < MAX_KINDS {
                blocks.push(self.kind_summary(position));
            }
        }
        blocks.push(format!("… and {hidden} more, not shown. Raise reportLimit to see them."));
        blocks.join("\n\n")
    }

    /// Returns the total and a line for each kind, for a runner that prints the errors itself.
    pub fn summary(&self) -> String {
        let kinds = (0..self.kinds.len().min(MAX_KINDS)).map(|it| self.kind_summary(it));
        [self.total()].into_iter().chain(kinds).collect::<Vec<_>>().join("\n")
    }

    /// Returns one failure as a JSON object, or `None` if there is no such failure.
    pub fn json(&self, index: usize) -> Option<String> {
        let record = self.records.get(index)?;
        let call_site = CallSite::in_user_code(&record.source.frames).first().copied();
        let data = json!({
            "name": record.source.name,
            "message": sanitize(&record.message, false),
            "groups": record.groups,
            "diff": record.diff(false),
            "file": call_site.map(|it| it.file),
            "line": call_site.map(|it| it.line),
            "column": call_site.map(|it| it.column),
            "hard": record.source.hard,
        });
        Some(data.to_string())
    }

    fn total(&self) -> String {
        format!("Total failures are: {}", self.records.len())
    }

    fn kind_heading(&self, position: usize) -> String {
        let count = self.kinds[position].count;
        let plural = if count == 1 { "" } else { "s" };
        format!("Kind {} of {}: {count} failure{plural}", position + 1, self.kinds.len())
    }

    fn kind_summary(&self, position: usize) -> String {
        let first = &self.records[self.kinds[position].first()];
        format!("{}, first: {}", self.kind_heading(position), first.summary())
    }
}
