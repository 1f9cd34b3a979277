//! A diff for libraries whose messages have none.

use similar::{ChangeTag, TextDiff};

use super::text::{Style, paint, sanitize};

const CONTEXT_LINES: usize = 3;
/// Of each value. A diff takes time with the square of its length.
const MAX_INPUT_LINES: usize = 3000;
const MAX_OUTPUT_LINES: usize = 100;

/// Nothing if the two read the same.
pub fn diff(actual: &str, expected: &str, colour: bool) -> Option<String> {
    let lines = |text| str::split(text, '\n').take(MAX_INPUT_LINES).collect::<Vec<_>>();
    let (old, new) = (lines(expected), lines(actual));
    let diff = TextDiff::from_slices(&old, &new);
    let mut lines = Vec::new();
    for hunk in diff.grouped_ops(CONTEXT_LINES) {
        if !lines.is_empty() {
            lines.push(paint("  ...", Style::Dim, colour));
        }
        lines.extend(hunk.iter().flat_map(|op| diff.iter_changes(op)).map(|change| {
            // Colours in the values are part of what differs.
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
    let legend = [("- expected", Style::Green), ("+ actual", Style::Red)];
    let legend = legend.map(|(text, style)| paint(text, style, colour)).join(" ");
    (!lines.is_empty()).then(|| format!("{legend}\n\n{}", lines.join("\n")))
}
