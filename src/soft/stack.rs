//! Finds the user's line in a V8 stack.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Location<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl<'a> Location<'a> {
    /// Reads `at name (file:line:column)` or `at file:line:column`.
    fn parse(frame: &'a str) -> Option<Self> {
        let frame = frame.trim().strip_prefix("at ")?;
        let place = match frame.strip_suffix(')') {
            Some(frame) => frame.split_once(" (")?.1,
            None => frame.strip_prefix("async ").unwrap_or(frame),
        };
        let mut parts = place.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let file =
            parts.next().filter(|it| !it.starts_with("node:") && !it.starts_with("eval at"))?;
        Some(Location { file, line, column })
    }

    pub fn all(frames: &'a str) -> impl Iterator<Item = Self> {
        frames.lines().filter_map(Self::parse)
    }

    /// The first frame outside node_modules, or failing that the first outside Node.
    pub fn of_user(frames: &'a str) -> Option<Self> {
        Self::all(frames).find(|it| !it.is_in_library()).or_else(|| Self::all(frames).next())
    }

    pub fn is_in_library(&self) -> bool {
        self.file.split(['/', '\\']).any(|part| part == "node_modules")
    }
}

impl fmt::Display for Location<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
