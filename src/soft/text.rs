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
fn colour_code(text: &str) -> Option<usize> {
    let rest =
        text.strip_prefix("\x1b[")?.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
    rest.starts_with('m').then(|| text.len() - rest.len() + 1)
}

/// Keeps line breaks, tabs and, with `colour`, colours. Other control characters are spelt out.
pub fn clean(mut text: &str, colour: bool) -> String {
    let mut cleaned = String::with_capacity(text.len());
    while let Some(char) = text.chars().next() {
        let code = colour_code(text);
        let (taken, rest) = text.split_at(code.unwrap_or(char.len_utf8()));
        match char {
            _ if code.is_some() => cleaned.push_str(if colour { taken } else { "" }),
            '\n' | '\t' => cleaned.push(char),
            _ if char.is_control() => cleaned.extend(char.escape_default()),
            _ => cleaned.push(char),
        }
        text = rest;
    }
    cleaned
}

pub fn one_line(text: &str) -> String {
    clean(text, false).replace('\n', "\\n")
}
