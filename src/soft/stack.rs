//! Parses the text of a V8 stack, so that the report can name the user's line.

use std::fmt;

/// The source position of one stack frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CallSite<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
}

impl<'a> CallSite<'a> {
    /// Parses `at name (file:line:column)` or `at file:line:column`. Returns `None` for any other
    /// text, and for a stack frame in Node's own code or in `eval`.
    fn parse(stack_frame: &'a str) -> Option<Self> {
        let stack_frame = stack_frame.trim().strip_prefix("at ")?;
        let position = match stack_frame.strip_suffix(')') {
            Some(stack_frame) => stack_frame.split_once(" (")?.1,
            None => stack_frame.strip_prefix("async ").unwrap_or(stack_frame),
        };
        let mut parts = position.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let file =
            parts.next().filter(|it| !it.starts_with("node:") && !it.starts_with("eval at"))?;
        Some(CallSite { file, line, column })
    }

    pub fn all(stack_frames: &'a str) -> impl Iterator<Item = Self> {
        stack_frames.lines().filter_map(Self::parse)
    }

    /// Returns the first call site outside node_modules or, if there is none, the first outside
    /// Node.
    pub fn in_user_code(stack_frames: &'a str) -> Option<Self> {
        Self::all(stack_frames)
            .find(|it| !it.is_in_library())
            .or_else(|| Self::all(stack_frames).next())
    }

    pub fn is_in_library(&self) -> bool {
        self.file.split(['/', '\\']).any(|part| part == "node_modules")
    }
}

impl fmt::Display for CallSite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
