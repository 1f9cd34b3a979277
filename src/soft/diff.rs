//! A line diff of the expected and the actual value, for assertion libraries whose messages have
//! none.

use similar::{ChangeTag, DiffOp, TextDiff};

use super::text::{Style, paint, sanitize};

const CONTEXT_LINES: usize = 3;
/// Only this many lines of each value are compared, because the time can grow with their square.
const MAX_INPUT_LINES: usize = 3000;
const MAX_OUTPUT_LINES: usize = 100;

/// Returns `None` if the texts are the same.
pub fn diff(actual: &str, expected: &str, colour: bool) -> Option<String> {
    let lines = |text| str::split(text, '\n').take(MAX_INPUT_LINES).collect::<Vec<_>>();
    let (old, new) = (lines(expected), lines(actual));
    let diff = TextDiff::from_slices(&old, &new);
    let is_cut = [actual, expected].iter().any(|it| it.split('\n').nth(MAX_INPUT_LINES).is_some());
    let mut hunks = diff.grouped_ops(CONTEXT_LINES);
    // After an added line the texts are cut at different places, which looks like one more change.
    let is_at_end =
        |op: &DiffOp| op.old_range().end == old.len() && op.new_range().end == new.len();
    if is_cut && hunks.len() > 1 && hunks.last().and_then(|it| it.last()).is_some_and(is_at_end) {
        hunks.pop();
    }
    let mut lines = Vec::new();
    for hunk in hunks {
        if !lines.is_empty() {
            lines.push(paint("  ...", Style::Dim, colour));
        }
        lines.extend(hunk.iter().flat_map(|op| diff.iter_changes(op)).map(|change| {
            // Show colour codes in the values as text, because they may be what differs.
            let line = sanitize(&change.value().replace('\x1b', "\\x1b"), false);
            match change.tag() {
                ChangeTag::Delete => paint(&format!("- {line}"), Style::Green, colour),
                ChangeTag::Insert => paint(&format!("+ {line}"), Style::Red, colour),
                ChangeTag::Equal => format!("  {line}"),
            }
        }));
    }
    if lines.len() > MAX_OUTPUT_LINES {
        let more = lines.drain(MAX_OUTPUT_LINES..).count();
        lines.push(paint(&format!("  ... {more} more lines"), Style::Dim, colour));
    }
    if is_cut {
        let notice = format!("  ... only the first {MAX_INPUT_LINES} lines were compared");
        lines.push(paint(&notice, Style::Dim, colour));
    }
    let legend = [("- expected", Style::Green), ("+ actual", Style::Red)];
    let legend = legend.map(|(text, style)| paint(text, style, colour)).join(" ");
    (!lines.is_empty()).then(|| format!("{legend}\n\n{}", lines.join("\n")))
}
