//! Puts users' text into a report without letting it steer the terminal.

#[derive(Debug, Clone, Copy)]
pub enum Style {
    Bold = 1,
    Dim = 2,
    Red = 31,
    Green = 32,
}

pub fn paint(text: &str, style: Style, colour: bool) -> String {
    if colour { format!("\x1b[{}m{text}\x1b[0m", style as u8) } else { text.into() }
}

/// The length of the colour code that `text` starts with.
fn colour_code_len(text: &str) -> Option<usize> {
    let rest =
        text.strip_prefix("\x1b[")?.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
    rest.starts_with('m').then(|| text.len() - rest.len() + 1)
}

/// Keeps line breaks, tabs and, with `colour`, colours. Other control characters are spelt out.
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

pub fn sanitize_to_one_line(text: &str) -> String {
    sanitize(text, false).replace('\n', "\\n")
}
