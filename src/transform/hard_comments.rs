//! Finds the calls of `expect` that no `// hard` comment keeps hard. Such a comment applies to the
//! statement after it, but not to statements nested in that one.
//! `lib/transform/babel-hard-comments.ts` does the same for Babel.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::NodeId;
use oxc::span::GetSpan;
use rustc_hash::FxHashSet;

use super::bindings::Bindings;

struct CallFinder<'s> {
    bindings: &'s Bindings<'s>,
    /// In source order.
    hard_comments: Vec<HardComment>,
    /// The end offsets of the statements and directives visited so far.
    statement_ends: FxHashSet<u32>,
    /// Whether the innermost statement being visited has a `hard` comment.
    is_in_hard_statement: bool,
    found: Vec<NodeId>,
}

/// The position of a comment whose text is only the word "hard", or "hard:" and a reason.
struct HardComment {
    /// The offset of the first code after the comment, past any whitespace and other comments.
    next_code: u32,
    /// For a comment at the end of a line of code, the offset at which that code ends.
    trailing_after: Option<u32>,
}

fn hard_comments(program: &Program) -> Vec<HardComment> {
    let (source, comments) = (program.source_text, &program.comments);
    let between = |from: u32, to: u32| &source[from as usize..to as usize];
    let is_hard = |(_, comment): &(usize, &Comment)| {
        let text = comment.content_span().source_text(source);
        let word = text.split(':').next().unwrap_or_default();
        word.trim_matches(|char: char| char.is_whitespace() || char == '*')
            .eq_ignore_ascii_case("hard")
    };
    let locate = |(index, comment): (usize, &Comment)| {
        // Each fold steps over adjacent comments, and stops with `Err` when it reaches code.
        let skip_space = |at: u32| (source.len() - source[at as usize..].trim_start().len()) as u32;
        let next_code =
            comments[index + 1..].iter().try_fold(skip_space(comment.span.end), |at, it| {
                if it.span.start == at { Ok(skip_space(it.span.end)) } else { Err(at) }
            });
        let skip_space_back = |at: u32| between(0, at).trim_end().len() as u32;
        let previous_code = comments[..index].iter().rev().try_fold(
            skip_space_back(comment.span.start),
            |at, it| {
                if it.span.end >= at && it.span.start < at {
                    Ok(skip_space_back(it.span.start))
                } else {
                    Err(at)
                }
            },
        );
        let (Ok(next_code) | Err(next_code), Ok(previous_code) | Err(previous_code)) =
            (next_code, previous_code);
        let has_line_break = |from, to| between(from, to).contains(['\n', '\r']);
        let is_trailing = !has_line_break(previous_code, comment.span.start)
            && has_line_break(comment.span.end, next_code);
        HardComment { next_code, trailing_after: is_trailing.then_some(previous_code) }
    };
    comments.iter().enumerate().filter(is_hard).map(locate).collect()
}

pub fn expect_calls_not_marked_hard(program: &Program, bindings: &Bindings) -> Vec<NodeId> {
    let (statement_ends, is_in_hard_statement, found) = Default::default();
    let mut finder = CallFinder {
        bindings,
        hard_comments: hard_comments(program),
        statement_ends,
        is_in_hard_statement,
        found,
    };
    finder.visit_program(program);
    finder.found
}

impl CallFinder<'_> {
    /// Whether the statement at offset `start` has a `hard` comment. A comment at the end of the
    /// previous statement's line belongs to that statement, and does not count.
    fn has_hard_comment(&self, start: u32) -> bool {
        let from = self.hard_comments.partition_point(|comment| comment.next_code < start);
        let mut comments =
            self.hard_comments[from..].iter().take_while(|comment| comment.next_code == start);
        comments.any(|comment| {
            comment.trailing_after.is_none_or(|end| !self.statement_ends.contains(&end))
        })
    }
}

impl<'a> Visit<'a> for CallFinder<'_> {
    fn visit_directive(&mut self, directive: &Directive<'a>) {
        self.statement_ends.insert(directive.span.end);
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        let span = statement.span();
        let is_hard = self.has_hard_comment(span.start);
        let outer = std::mem::replace(&mut self.is_in_hard_statement, is_hard);
        walk::walk_statement(self, statement);
        self.is_in_hard_statement = outer;
        self.statement_ends.insert(span.end);
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        if !self.is_in_hard_statement && self.bindings.starts_check(&call.callee) {
            self.found.push(call.node_id());
        }
        walk::walk_call_expression(self, call);
    }
}
