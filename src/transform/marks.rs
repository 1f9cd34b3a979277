//! Finds the calls of `expect` that no `hard` comment marks.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::NodeId;
use oxc::span::GetSpan;
use rustc_hash::FxHashSet;

use super::bindings::Bindings;

struct Calls<'s> {
    bindings: &'s Bindings<'s>,
    /// One for each `hard` comment, in order.
    marks: Vec<Mark>,
    statement_ends: FxHashSet<u32>,
    /// The nearest statement has a `hard` comment.
    marked: bool,
    found: Vec<NodeId>,
}

struct Mark {
    /// The next code after the comment.
    next: u32,
    /// The end of the code before it, if the comment is on that line and `next` is not.
    trails: Option<u32>,
}

fn marks(program: &Program) -> Vec<Mark> {
    let (source, comments) = (program.source_text, &program.comments);
    let between = |from: u32, to: u32| &source[from as usize..to as usize];
    let is_hard = |(_, comment): &(usize, &Comment)| {
        let text = comment.content_span().source_text(source);
        let word = text.split(':').next().unwrap_or_default();
        word.trim_matches(|char: char| char.is_whitespace() || char == '*')
            .eq_ignore_ascii_case("hard")
    };
    let mark = |(index, comment): (usize, &Comment)| {
        let skip = |at: u32| (source.len() - source[at as usize..].trim_start().len()) as u32;
        let next = comments[index + 1..].iter().try_fold(skip(comment.span.end), |at, it| {
            if it.span.start == at { Ok(skip(it.span.end)) } else { Err(at) }
        });
        let back = |at: u32| between(0, at).trim_end().len() as u32;
        let previous =
            comments[..index].iter().rev().try_fold(back(comment.span.start), |at, it| {
                if it.span.end >= at && it.span.start < at {
                    Ok(back(it.span.start))
                } else {
                    Err(at)
                }
            });
        let (Ok(next) | Err(next), Ok(previous) | Err(previous)) = (next, previous);
        let breaks = |from, to| between(from, to).contains(['\n', '\r']);
        let trails = !breaks(previous, comment.span.start) && breaks(comment.span.end, next);
        Mark { next, trails: trails.then_some(previous) }
    };
    comments.iter().enumerate().filter(is_hard).map(mark).collect()
}

pub fn unmarked_calls(program: &Program, bindings: &Bindings) -> Vec<NodeId> {
    let (statement_ends, marked, found) = Default::default();
    let mut calls = Calls { bindings, marks: marks(program), statement_ends, marked, found };
    calls.visit_program(program);
    calls.found
}

impl Calls<'_> {
    fn is_marked(&self, start: u32) -> bool {
        let from = self.marks.partition_point(|mark| mark.next < start);
        let mut marks = self.marks[from..].iter().take_while(|mark| mark.next == start);
        marks.any(|mark| mark.trails.is_none_or(|end| !self.statement_ends.contains(&end)))
    }
}

impl<'a> Visit<'a> for Calls<'_> {
    fn visit_directive(&mut self, directive: &Directive<'a>) {
        self.statement_ends.insert(directive.span.end);
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        let span = statement.span();
        let marked = self.is_marked(span.start);
        let outer = std::mem::replace(&mut self.marked, marked);
        walk::walk_statement(self, statement);
        self.marked = outer;
        self.statement_ends.insert(span.end);
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        if let Expression::Identifier(id) = call.callee.without_parentheses()
            && !self.marked
            && self.bindings.is_expect(id)
        {
            self.found.push(call.node_id());
        }
        walk::walk_call_expression(self, call);
    }
}
