//! Colours the report, and escapes control characters in users' text, so that a failure's message
//! cannot move the cursor or clear the terminal.

/// The values are the ANSI codes of these styles.
#[derive(Debug, Clone, Copy)]
pub enum Style {
    Bold = 1,
    Dim = 2,
    Red = 31,
    Green = 32,
}

/// Returns `text` in the style, or unchanged if `colour` is false.
pub fn paint(text: &str, style: Style, colour: bool) -> String {
    if colour { format!("\x1b[{}m{text}\x1b[0m", style as u8) } else { text.into() }
}

/// Returns the length in bytes of the ANSI colour code that `text` starts with, if it starts with
/// one.
fn colour_code_len(text: &str) -> Option<usize> {
    let rest =
        text.strip_prefix("\x1b[")?.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
    rest.starts_with('m').then(|| text.len() - rest.len() + 1)
}

/// Escapes every control character except line feeds and tabs. Colour codes are kept if `colour` is
/// true, and removed if not.
pub fn sanitize(mut text: &str, colour: bool) -> String {
    let mut sanitized = String::with_capacity(text.len());
    while let Some(char) = text.chars().next() {
        let code_len = colour_code_len(text);
        let (taken, rest) = text.split_at(code_len.unwrap_or(char.len_utf8()));
        match char {
            _ if code_len.is_some() => sanitized.push_str(if colour { taken } else { "" }),
            '\n' | '\t' => sanitized.push(char),
            _ if char.is_control() => sanitized.extend(char.escape_default()),
            _ => sanitized.push(char),
        }
        text = rest;
    }
    sanitized
}

/// Like `sanitize` without colour, but also escapes line feeds.
pub fn sanitize_to_one_line(text: &str) -> String {
    sanitize(text, false).replace('\n', "\\n")
}

/// Returns the first line that is not empty.
pub fn first_line(text: &str) -> &str {
    text.split('\n').find(|line| !line.is_empty()).unwrap_or_default()
}

/// Returns at most `max_chars` characters of `text`, and then `…` if it has more.
pub fn shorten(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// Puts `width` spaces before each line but the first. Empty lines stay empty.
pub fn indent(text: &str, width: usize) -> String {
    let margin = |row, line: &str| " ".repeat(if row == 0 || line.is_empty() { 0 } else { width });
    let lines = text.split('\n').enumerate().map(|(row, line)| margin(row, line) + line);
    lines.collect::<Vec<_>>().join("\n")
}
