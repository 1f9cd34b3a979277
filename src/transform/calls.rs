//! Which calls of `expect` become soft.

use oxc::ast::ast::*;
use oxc::ast_visit::{Visit, walk};
use oxc::semantic::ScopeFlags;
use oxc::span::GetSpan;
use rustc_hash::FxHashSet;

use super::Options;
use super::bindings::Bindings;
use super::names::ends_with;

#[derive(Clone, Copy, Default)]
struct Place {
    /// The nearest statement has a `hard` comment.
    marked: bool,
    /// Something relies on a throw from here.
    relied_on: bool,
    /// That holds for any function that begins here.
    in_hard_call: bool,
}

struct Calls<'s> {
    bindings: &'s Bindings<'s>,
    options: &'s Options,
    /// One for each `hard` comment, in order.
    marks: Vec<Mark>,
    statement_ends: FxHashSet<u32>,
    place: Place,
    offsets: Vec<u32>,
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
        comment.content_span().source_text(source).trim() == "hard"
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

/// The ascending offsets at which those calls' `expect` ends.
pub fn find(program: &Program, bindings: &Bindings, options: &Options) -> Vec<u32> {
    let (statement_ends, place, offsets) = Default::default();
    let mut calls =
        Calls { bindings, options, marks: marks(program), statement_ends, place, offsets };
    calls.visit_program(program);
    calls.offsets.sort_unstable();
    calls.offsets
}

impl Calls<'_> {
    fn within(&mut self, place: Place, visit: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.place, place);
        visit(self);
        self.place = outer;
    }

    fn is_marked(&self, start: u32) -> bool {
        let from = self.marks.partition_point(|mark| mark.next < start);
        let mut marks = self.marks[from..].iter().take_while(|mark| mark.next == start);
        marks.any(|mark| mark.trails.is_none_or(|end| !self.statement_ends.contains(&end)))
    }

    fn is_hard_callback(&self, id: Option<&BindingIdentifier>) -> bool {
        id.is_some_and(|id| self.bindings.hard_callbacks.contains(&id.symbol_id()))
    }

    fn in_function(&self, hard: bool) -> Place {
        Place { relied_on: self.place.relied_on || self.place.in_hard_call || hard, ..self.place }
    }
}

impl<'a> Visit<'a> for Calls<'_> {
    fn visit_directive(&mut self, directive: &Directive<'a>) {
        self.statement_ends.insert(directive.span.end);
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        let span = statement.span();
        let place = Place { marked: self.is_marked(span.start), ..self.place };
        self.within(place, |it| walk::walk_statement(it, statement));
        self.statement_ends.insert(span.end);
    }

    fn visit_try_statement(&mut self, statement: &TryStatement<'a>) {
        let place =
            Place { relied_on: self.place.relied_on || statement.handler.is_some(), ..self.place };
        self.within(place, |it| it.visit_block_statement(&statement.block));
        statement.handler.iter().for_each(|handler| self.visit_catch_clause(handler));
        statement.finalizer.iter().for_each(|block| self.visit_block_statement(block));
    }

    fn visit_variable_declarator(&mut self, declarator: &VariableDeclarator<'a>) {
        let in_hard_call = self.place.in_hard_call
            || self.is_hard_callback(declarator.id.get_binding_identifier());
        self.within(Place { in_hard_call, ..self.place }, |it| {
            walk::walk_variable_declarator(it, declarator)
        });
    }

    fn visit_function(&mut self, function: &Function<'a>, flags: ScopeFlags) {
        let place = self.in_function(self.is_hard_callback(function.id.as_ref()));
        self.within(place, |it| walk::walk_function(it, function, flags));
    }

    fn visit_arrow_function_expression(&mut self, arrow: &ArrowFunctionExpression<'a>) {
        self.within(self.in_function(false), |it| walk::walk_arrow_function_expression(it, arrow));
    }

    fn visit_call_expression(&mut self, call: &CallExpression<'a>) {
        if let Expression::Identifier(id) = call.callee.without_parentheses()
            && !(self.place.marked || self.place.relied_on || call.optional)
            && self.bindings.is_expect(id)
        {
            self.offsets.push(id.span.end);
        }
        let in_hard_call = self.place.in_hard_call
            || self.options.hard_inside.iter().any(|name| ends_with(&call.callee, name));
        self.within(Place { in_hard_call, ..self.place }, |it| {
            walk::walk_call_expression(it, call)
        });
    }
}
