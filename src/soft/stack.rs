//! Parses the text of a V8 stack, so that the report can name the user's lines.

use std::fmt;

/// The source position of one stack frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CallSite<'a> {
    pub file: &'a str,
    pub line: u32,
    pub column: u32,
    /// The name of the function that holds the position, or an empty string if it has none.
    function: &'a str,
}

impl<'a> CallSite<'a> {
    /// Parses `at name (file:line:column)` or `at file:line:column`. Returns `None` for any other
    /// text, and for a stack frame in Node's own code or in `eval`.
    fn parse(stack_frame: &'a str) -> Option<Self> {
        let stack_frame = stack_frame.trim().strip_prefix("at ")?;
        let stack_frame = stack_frame.strip_prefix("async ").unwrap_or(stack_frame);
        let (function, position) = match stack_frame.strip_suffix(')') {
            Some(stack_frame) => stack_frame.split_once(" (")?,
            None => ("", stack_frame),
        };
        let function = if function.ends_with("<anonymous>") { "" } else { function };
        let mut parts = position.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        let file =
            parts.next().filter(|it| !it.starts_with("node:") && !it.starts_with("eval at"))?;
        Some(CallSite { file, line, column, function })
    }

    /// Returns the call sites outside node_modules or, if there is none, the first outside Node.
    pub fn in_user_code(stack_frames: &'a str) -> Vec<Self> {
        let all = || stack_frames.lines().filter_map(Self::parse);
        let of_user = Vec::from_iter(all().filter(|it| !it.is_in_library()));
        if of_user.is_empty() { all().take(1).collect() } else { of_user }
    }

    /// Returns the call site of a check and, if the check is in a helper, those of the calls that
    /// led to that helper.
    pub fn of_check(stack_frames: &'a str) -> Vec<Self> {
        let all = Self::in_user_code(stack_frames);
        let is_shown = |&(index, call_site): &(usize, &Self)| {
            let inner = &all[..index];
            !inner.last().is_some_and(|it| it.is_in_callback_of(call_site))
                && !inner.iter().any(|it| it.is_repeated_by(call_site))
        };
        all.iter().enumerate().filter(is_shown).map(|(_, call_site)| *call_site).collect()
    }

    /// Whether this position seems to be in a function that is written among the arguments of the
    /// call at `outer`, as that of `group` or `forEach` is. The reader then sees that call anyway.
    fn is_in_callback_of(&self, outer: &Self) -> bool {
        self.function.is_empty() && self.file == outer.file && self.line > outer.line
    }

    /// Whether `outer` is on the same line, or in the same function, which has then called itself.
    fn is_repeated_by(&self, outer: &Self) -> bool {
        let is_same_function = !self.function.is_empty() && self.function == outer.function;
        self.file == outer.file && (self.line == outer.line || is_same_function)
    }

    fn is_in_library(&self) -> bool {
        self.file.split(['/', '\\']).any(|part| part == "node_modules")
    }
}

impl fmt::Display for CallSite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
