//! One failure, as text taken at the moment when it happened. JavaScript keeps the error object, at
//! the same index in a list of its own.

use std::rc::Rc;

use super::stack::CallSite;
use super::text::sanitize_to_one_line;

/// What a check has in common with its own repeats. Their records share one copy of it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Source {
    /// The error's `name`, such as `TypeError`.
    pub name: String,
    /// The name of the matcher or operator, or an empty string if the error does not give one.
    pub matcher: String,
    /// Stack frames, one on each line: those of the error and then, for an async check, those of
    /// the call that began it.
    pub frames: String,
    /// Whether the error was thrown and so ended its scope, or its item of `each`.
    pub hard: bool,
}

impl Source {
    /// Returns the call sites to show. A hard error can be any exception, such as a TypeError, so
    /// all of the user's stack frames help to explain it.
    pub fn call_sites(&self) -> Vec<CallSite<'_>> {
        if self.hard {
            CallSite::in_user_code(&self.frames)
        } else {
            CallSite::of_check(&self.frames)
        }
    }
}

/// An error's `cause`, or a member of an AggregateError.
#[derive(Debug, Clone)]
pub struct NestedError {
    /// How many other nested errors enclose this one.
    pub depth: usize,
    /// How the error relates to the one that holds it, then its name and its message.
    pub text: String,
    pub frames: String,
}

/// The parts of a failure that take time to make. A failure that cannot be shown has none.
#[derive(Debug, Clone, Default)]
pub struct Details {
    /// The actual and the expected value as text, for a diff. `None` if there are no such values,
    /// or the message already compares them.
    pub values: Option<(String, String)>,
    pub nested: Vec<NestedError>,
}

#[derive(Debug, Clone)]
pub struct Record {
    pub source: Rc<Source>,
    pub message: String,
    /// The names of the `group` calls around the check, outermost first.
    pub groups: Vec<String>,
    pub details: Option<Rc<Details>>,
}

impl Record {
    /// Returns the names of the failure's groups on one line, as in `order › address`.
    pub fn label(&self) -> String {
        self.groups.iter().map(|group| sanitize_to_one_line(group)).collect::<Vec<_>>().join(" › ")
    }
}
