//! Works out where an error thrown at some point in a test file could end up. A check may be made
//! soft only if its error could reach nothing but the runner.
//!
//! A list of the functions that catch errors could never be complete. So this module lists the
//! constructs that are known not to catch, and assumes that everything else may.
//! `lib/transform/babel-error-flow.ts` does the same for Babel.

use std::cell::RefCell;

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::ast_visit::Visit;
use oxc::semantic::{AstNodes, NodeId, Semantic, SymbolId};
use oxc::span::GetSpan;
use rustc_hash::FxHashMap;

use super::Options;
use super::bindings::{Bindings, Role};
use super::syntax::{callee_ends_with, is_transparent_wrapper};

/// These methods call their callback synchronously, and ignore what it returns.
const LOOP_METHODS: [&str; 1] = ["forEach"];
/// An array's methods of these names call back synchronously. Another object's may call back later,
/// as fast-check's `fc.nat().map(fn)` does.
const MAP_METHODS: [&str; 2] = ["map", "flatMap"];
/// These functions throw what their callback throws, and reject if it rejects. They are our own
/// `group`, React's `act`, and the `step` of Playwright and Storybook.
const PASS_THROUGH_CALLS: [&str; 3] = ["group", "act", "step"];

/// Where an error ends up. Of several possible destinations, the one that is listed first counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destination {
    /// Some code may catch the error.
    Unknown,
    /// The error leaves the code that defines tests: the file's top level, or a `describe`
    /// callback.
    OutsideTests,
    /// Only the runner catches the error, as a test's failure.
    Runner,
}

/// Where a function's errors end up: those that it throws, and rejections of its promise.
#[derive(Clone, Copy)]
struct FunctionDestinations {
    thrown: Destination,
    rejected: Destination,
}

const fn same_for_both(destination: Destination) -> FunctionDestinations {
    FunctionDestinations { thrown: destination, rejected: destination }
}

const UNKNOWN: FunctionDestinations = same_for_both(Destination::Unknown);

pub struct ErrorFlow<'s, 'a> {
    semantic: &'s Semantic<'a>,
    nodes: &'s AstNodes<'a>,
    bindings: &'s Bindings<'s>,
    options: &'s Options,
    cache: RefCell<FxHashMap<NodeId, FunctionDestinations>>,
}

impl<'s, 'a> ErrorFlow<'s, 'a> {
    pub fn new(semantic: &'s Semantic<'a>, bindings: &'s Bindings, options: &'s Options) -> Self {
        ErrorFlow {
            semantic,
            nodes: semantic.nodes(),
            bindings,
            options,
            cache: Default::default(),
        }
    }

    /// Returns the destination of an error thrown at `node`.
    pub fn of_throw(&self, node: NodeId) -> Destination {
        match self.enclosing_function(node) {
            Ok(function) if self.is_async(function) => self.of_function(function).rejected,
            Ok(function) => self.of_function(function).thrown,
            Err(destination) => destination,
        }
    }

    /// Returns the function that a throw at `node` would leave. Returns `Err` with the destination
    /// if that is already decided: by a `try`, a class or a generator, or because there is no
    /// function.
    fn enclosing_function(&self, node: NodeId) -> Result<NodeId, Destination> {
        let span = self.nodes.kind(node).span();
        for (id, ancestor) in self.nodes.ancestors_enumerated(node) {
            match ancestor.kind() {
                AstKind::TryStatement(it) if may_catch(it, span) => {
                    return Err(Destination::Unknown);
                }
                AstKind::Function(it) if it.generator => return Err(Destination::Unknown),
                AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) => return Ok(id),
                AstKind::Class(_) => return Err(Destination::Unknown),
                _ => {}
            }
        }
        Err(Destination::OutsideTests)
    }

    fn is_async(&self, function: NodeId) -> bool {
        match self.nodes.kind(function) {
            AstKind::Function(it) => it.r#async,
            AstKind::ArrowFunctionExpression(it) => it.r#async,
            _ => false,
        }
    }

    /// Returns the span of `node` together with any parentheses and type annotations around it, and
    /// the id and kind of the parent outside those.
    fn with_wrappers(&self, mut node: NodeId) -> (Span, NodeId, AstKind<'a>) {
        while is_transparent_wrapper(self.nodes.parent_kind(node)) {
            node = self.nodes.parent_id(node);
        }
        (self.nodes.kind(node).span(), self.nodes.parent_id(node), self.nodes.parent_kind(node))
    }

    /// Returns the call of `Promise.all` that has `node` as its argument, if there is one.
    fn enclosing_promise_all(&self, node: NodeId) -> Option<NodeId> {
        let (_, id, parent) = self.with_wrappers(node);
        parent
            .as_call_expression()
            .filter(|it| callee_ends_with(&it.callee, "Promise.all"))
            .map(|_| id)
    }

    /// Returns the destination of a rejection of the promise that `node` evaluates to.
    fn of_rejection(&self, node: NodeId) -> Destination {
        let (_, id, parent) = self.with_wrappers(node);
        match parent {
            AstKind::AwaitExpression(_) => self.of_throw(id),
            AstKind::ReturnStatement(_) | AstKind::ArrowFunctionExpression(_) => self
                .enclosing_function(node)
                .map_or(Destination::Unknown, |it| self.of_function(it).rejected),
            AstKind::ArrayExpression(_) => self.of_rejection_in_list(id),
            _ => Destination::Unknown,
        }
    }

    /// Returns the destination of a rejection of one promise in the array that `list` evaluates to.
    fn of_rejection_in_list(&self, list: NodeId) -> Destination {
        self.enclosing_promise_all(list).map_or(Destination::Unknown, |all| self.of_rejection(all))
    }

    fn of_function(&self, function: NodeId) -> FunctionDestinations {
        if let Some(&cached) = self.cache.borrow().get(&function) {
            return cached;
        }
        // A recursive function finds this entry while it is being analysed, so its checks stay
        // hard.
        self.cache.borrow_mut().insert(function, UNKNOWN);
        let destinations = match self.nodes.kind(function) {
            AstKind::Function(Function { id: Some(id), r#type, .. }) => {
                if *r#type == FunctionType::FunctionDeclaration {
                    self.of_variable(id.symbol_id(), function)
                } else if self.semantic.scoping().symbol_is_unused(id.symbol_id()) {
                    self.of_function_expression(function)
                } else {
                    UNKNOWN
                }
            }
            _ => self.of_function_expression(function),
        };
        self.cache.borrow_mut().insert(function, destinations);
        destinations
    }

    /// `function` is a function expression, an arrow function or a method. A story's `play`
    /// function counts as a test.
    fn of_function_expression(&self, function: NodeId) -> FunctionDestinations {
        let is_play = |name: Option<&str>| self.options.is_story && name == Some("play");
        match self.with_wrappers(function) {
            (_, id, AstKind::VariableDeclarator(it)) => {
                let declaration = self.nodes.parent_id(id);
                let variable = it.id.get_binding_identifier();
                variable.map_or(UNKNOWN, |it| self.of_variable(it.symbol_id(), declaration))
            }
            (.., AstKind::ObjectProperty(it)) if is_play(it.key.static_name().as_deref()) => {
                same_for_both(Destination::Runner)
            }
            (.., AstKind::AssignmentExpression(it))
                if is_play(
                    it.left.as_member_expression().and_then(|it| it.static_property_name()),
                ) =>
            {
                same_for_both(Destination::Runner)
            }
            _ => self.of_use(function),
        }
    }

    /// Combines every use of a variable that holds a function. If the variable is exported,
    /// reassigned or unused, the destinations are unknown.
    fn of_variable(&self, symbol: SymbolId, declaration: NodeId) -> FunctionDestinations {
        let parent = self.nodes.parent_kind(declaration);
        if matches!(parent, AstKind::ExportDeclaration(_) | AstKind::ExportDefaultDeclaration(_)) {
            return UNKNOWN;
        }
        let uses = self.semantic.symbol_references(symbol).map(|it| self.of_use(it.node_id()));
        let least = |one: FunctionDestinations, other: FunctionDestinations| FunctionDestinations {
            thrown: one.thrown.min(other.thrown),
            rejected: one.rejected.min(other.rejected),
        };
        uses.reduce(least).unwrap_or(UNKNOWN)
    }

    /// Returns the destinations for one use of a function: `node` is the function or its name.
    fn of_use(&self, node: NodeId) -> FunctionDestinations {
        let (span, id, AstKind::CallExpression(call)) = self.with_wrappers(node) else {
            return UNKNOWN;
        };
        // The function's errors become those of the call.
        let passed_on =
            || FunctionDestinations { thrown: self.of_throw(id), rejected: self.of_rejection(id) };
        let Some(index) = call.arguments.iter().position(|it| it.span() == span) else {
            // The function is not an argument, so it is the callee.
            return passed_on();
        };
        let callee_is_in =
            |names: &[String]| names.iter().any(|name| callee_ends_with(&call.callee, name));
        let is_library_call = |names: &[&str]| {
            names.iter().any(|name| callee_ends_with(&call.callee, name))
                && !self.bindings.is_local_function(&call.callee)
        };
        match (self.bindings.role_of(&call.callee), index) {
            _ if callee_is_in(&self.options.hard_inside) => UNKNOWN,
            // A test's function comes after the title, and a hook's is its first argument.
            (Some(Role::Test), 1..) | (Some(Role::EachHook), 0) => {
                same_for_both(Destination::Runner)
            }
            (Some(Role::Suite), _) => same_for_both(Destination::OutsideTests),
            // Outside any test, a function that `soft_inside` names can only be the user's own way
            // to define a test.
            _ if callee_is_in(&self.options.soft_inside) => {
                if self.of_throw(id) == Destination::OutsideTests {
                    same_for_both(Destination::Runner)
                } else {
                    passed_on()
                }
            }
            _ if is_library_call(&PASS_THROUGH_CALLS) => passed_on(),
            (_, 0) if is_library_call(&LOOP_METHODS) => {
                FunctionDestinations { thrown: self.of_throw(id), ..UNKNOWN }
            }
            (_, 0) if is_library_call(&MAP_METHODS) => {
                // A `map` whose result is dropped, or goes to `Promise.all`, is taken to be an
                // array's.
                let is_dropped =
                    matches!(self.with_wrappers(id).2, AstKind::ExpressionStatement(_));
                let is_eager = is_dropped || self.enclosing_promise_all(id).is_some();
                let thrown = if is_eager { self.of_throw(id) } else { Destination::Unknown };
                FunctionDestinations { thrown, rejected: self.of_rejection_in_list(id) }
            }
            _ => UNKNOWN,
        }
    }
}

/// Whether the `try` statement may stop an error thrown at `thrower`. A `finally` with `return`,
/// `break` or `continue` discards the error, as a `catch` does.
fn may_catch(statement: &TryStatement, thrower: Span) -> bool {
    struct JumpFinder {
        has_jump: bool,
    }
    impl<'a> Visit<'a> for JumpFinder {
        fn enter_node(&mut self, kind: AstKind<'a>) {
            self.has_jump |= matches!(
                kind,
                AstKind::ReturnStatement(_)
                    | AstKind::BreakStatement(_)
                    | AstKind::ContinueStatement(_)
            );
        }
    }
    let mut finder = JumpFinder { has_jump: false };
    let finalizer = statement.finalizer.as_ref().filter(|it| !it.span.contains_inclusive(thrower));
    finalizer.inspect(|block| finder.visit_block_statement(block));
    finder.has_jump
        || statement.handler.is_some() && statement.block.span.contains_inclusive(thrower)
}
