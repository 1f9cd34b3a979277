//! A kind of failure is one check at one place. A report that is past its limit shows a few cases
//! of each kind, and this file chooses them.

use super::record::Source;
use super::stack::CallSite;
use super::text::first_line;

/// The report shows this many of a kind's first failures.
const FIRST_CASES: usize = 3;
/// One check in a loop over rules fails with a message for each rule, so the first failure of each
/// wording is shown too. With more wordings than this, they are taken to differ only in their data.
const MAX_WORDINGS: usize = 10;

/// Returns a text that is equal for failures of one kind. The callers of a helper are part of the
/// place, because one helper may serve many different checks.
pub fn key_of(source: &Source) -> String {
    let Source { name, matcher, frames, hard } = source;
    let place = Vec::from_iter(CallSite::of_check(frames).iter().map(CallSite::to_string));
    format!("{name}\n{matcher}\n{hard}\n{}", place.join("\n"))
}

/// Returns the first line of a message without its numbers, and its quoted strings if
/// `drops_quoted`.
fn wording_of(message: &str, drops_quoted: bool) -> String {
    let mut wording = String::new();
    let mut chars = first_line(message).chars();
    while let Some(char) = chars.next() {
        let is_quote = drops_quoted && matches!(char, '"' | '\'' | '`');
        match is_quote.then(|| chars.as_str().split_once(char)).flatten() {
            Some((_quoted, rest)) => chars = rest.chars(),
            None if matches!(char, '0'..='9' | '+' | '-' | '.' | ',') => {}
            None => wording.push(char),
        }
    }
    wording
}

/// Each wording with the index of its first failure. The list stops growing past `MAX_WORDINGS`.
type Wordings = Vec<(String, usize)>;

#[derive(Debug, Default)]
pub struct Kind {
    pub count: usize,
    /// The indexes of the first `FIRST_CASES` failures.
    first_cases: Vec<usize>,
    /// The wordings with their quoted strings, which may name a rule, and without, as they may be
    /// data.
    wordings: [Wordings; 2],
}

impl Kind {
    /// Counts a failure, and returns whether it may become one of `cases`.
    pub fn add(&mut self, index: usize, message: &str) -> bool {
        self.count += 1;
        let mut is_case = self.count <= FIRST_CASES;
        if is_case {
            self.first_cases.push(index);
        }
        for (wordings, drops_quoted) in self.wordings.iter_mut().zip([false, true]) {
            if wordings.len() > MAX_WORDINGS {
                continue;
            }
            let wording = wording_of(message, drops_quoted);
            if wordings.iter().all(|(known, _)| *known != wording) {
                wordings.push((wording, index));
                is_case = true;
            }
        }
        is_case
    }

    pub fn first(&self) -> usize {
        self.first_cases[0]
    }

    /// Returns the indexes of the failures that are worth showing, with repeats last.
    pub fn cases(&self) -> Vec<usize> {
        let wordings = self.wordings.iter().find(|it| it.len() <= MAX_WORDINGS);
        let distinct = Vec::from_iter(wordings.into_iter().flatten().map(|&(_, index)| index));
        let repeats = self.first_cases.iter().filter(|index| !distinct.contains(index));
        distinct.iter().chain(repeats).copied().collect()
    }
}
