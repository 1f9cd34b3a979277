//! Where a throw from some place in a test file could land.
//!
//! A list of the calls that catch can never be complete, so this goes by the places that do not.
//! lib/transform/babel-reach.ts is its counterpart.

use std::cell::RefCell;

use oxc::ast::AstKind;
use oxc::ast::ast::*;
use oxc::ast_visit::Visit;
use oxc::semantic::{AstNodes, NodeId, Semantic, SymbolId};
use oxc::span::GetSpan;
use rustc_hash::FxHashMap;

use super::Options;
use super::bindings::{Bindings, Role};
use super::names::{ends_with, is_wrapper};

/// These call back at once, and drop what the callback returns.
const LOOPS: [&str; 1] = ["forEach"];
/// The same, but something else may be lazy under these names, as a generator of test data is.
const MAPS: [&str; 2] = ["map", "flatMap"];
/// These throw what their callback throws, and reject if it does.
const WRAPPERS: [&str; 3] = ["group", "act", "step"];

/// Ordered, so that the least of a function's uses holds for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Something may catch it.
    Unknown,
    /// Outside any test, where tests are defined.
    Top,
    /// Nothing but the runner, as a test's failure.
    Runner,
}

/// What becomes of a function's errors.
#[derive(Clone, Copy)]
struct Landing {
    thrown: Reach,
    /// Of a promise that it returns.
    rejected: Reach,
}

const fn both(reach: Reach) -> Landing {
    Landing { thrown: reach, rejected: reach }
}

const UNKNOWN: Landing = both(Reach::Unknown);

pub struct Reaches<'s, 'a> {
    semantic: &'s Semantic<'a>,
    nodes: &'s AstNodes<'a>,
    bindings: &'s Bindings<'s>,
    options: &'s Options,
    known: RefCell<FxHashMap<NodeId, Landing>>,
}

impl<'s, 'a> Reaches<'s, 'a> {
    pub fn new(semantic: &'s Semantic<'a>, bindings: &'s Bindings, options: &'s Options) -> Self {
        Reaches { semantic, nodes: semantic.nodes(), bindings, options, known: Default::default() }
    }

    /// Of a throw from this node.
    pub fn of(&self, node: NodeId) -> Reach {
        match self.function_around(node) {
            Ok(function) if self.is_async(function) => self.landing(function).rejected,
            Ok(function) => self.landing(function).thrown,
            Err(reach) => reach,
        }
    }

    /// Or the reach, if that is settled without leaving a function.
    fn function_around(&self, node: NodeId) -> Result<NodeId, Reach> {
        let span = self.nodes.kind(node).span();
        for (id, ancestor) in self.nodes.ancestors_enumerated(node) {
            match ancestor.kind() {
                AstKind::TryStatement(it) if catches(it, span) => return Err(Reach::Unknown),
                AstKind::Function(it) if it.generator => return Err(Reach::Unknown),
                AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) => return Ok(id),
                AstKind::Class(_) => return Err(Reach::Unknown),
                _ => {}
            }
        }
        Err(Reach::Top)
    }

    fn is_async(&self, function: NodeId) -> bool {
        match self.nodes.kind(function) {
            AstKind::Function(it) => it.r#async,
            AstKind::ArrowFunctionExpression(it) => it.r#async,
            _ => false,
        }
    }

    /// The node with any parentheses and type assertions around it, and the parent of that.
    fn unwrapped(&self, mut node: NodeId) -> (Span, NodeId, AstKind<'a>) {
        while is_wrapper(self.nodes.parent_kind(node)) {
            node = self.nodes.parent_id(node);
        }
        (self.nodes.kind(node).span(), self.nodes.parent_id(node), self.nodes.parent_kind(node))
    }

    /// The call of `Promise.all` that is given this node.
    fn gathering(&self, node: NodeId) -> Option<NodeId> {
        let (_, id, parent) = self.unwrapped(node);
        parent.as_call_expression().filter(|it| ends_with(&it.callee, "Promise.all")).map(|_| id)
    }

    /// Of a rejection of this node's value.
    fn of_rejection(&self, node: NodeId) -> Reach {
        let (_, id, parent) = self.unwrapped(node);
        match parent {
            AstKind::AwaitExpression(_) => self.of(id),
            AstKind::ReturnStatement(_) | AstKind::ArrowFunctionExpression(_) => {
                self.function_around(node).map_or(Reach::Unknown, |it| self.landing(it).rejected)
            }
            AstKind::ArrayExpression(_) => self.of_gathered(id),
            _ => Reach::Unknown,
        }
    }

    /// Of a rejection of a promise in this list.
    fn of_gathered(&self, list: NodeId) -> Reach {
        self.gathering(list).map_or(Reach::Unknown, |all| self.of_rejection(all))
    }

    fn landing(&self, function: NodeId) -> Landing {
        if let Some(&known) = self.known.borrow().get(&function) {
            return known;
        }
        // A function that is reached again from here calls itself, and stays hard.
        self.known.borrow_mut().insert(function, UNKNOWN);
        let landing = match self.nodes.kind(function) {
            AstKind::Function(Function { id: Some(id), r#type, .. }) => {
                if *r#type == FunctionType::FunctionDeclaration {
                    self.of_variable(id.symbol_id(), function)
                } else if self.semantic.scoping().symbol_is_unused(id.symbol_id()) {
                    self.of_value(function)
                } else {
                    UNKNOWN
                }
            }
            _ => self.of_value(function),
        };
        self.known.borrow_mut().insert(function, landing);
        landing
    }

    /// For a function expression.
    fn of_value(&self, function: NodeId) -> Landing {
        let is_play = |name: Option<&str>| self.options.is_story && name == Some("play");
        match self.unwrapped(function) {
            (_, id, AstKind::VariableDeclarator(it)) => {
                let declaration = self.nodes.parent_id(id);
                let variable = it.id.get_binding_identifier();
                variable.map_or(UNKNOWN, |it| self.of_variable(it.symbol_id(), declaration))
            }
            (.., AstKind::ObjectProperty(it)) if is_play(it.key.static_name().as_deref()) => {
                both(Reach::Runner)
            }
            (.., AstKind::AssignmentExpression(it))
                if is_play(
                    it.left.as_member_expression().and_then(|it| it.static_property_name()),
                ) =>
            {
                both(Reach::Runner)
            }
            _ => self.of_use(function),
        }
    }

    fn of_variable(&self, symbol: SymbolId, declaration: NodeId) -> Landing {
        let parent = self.nodes.parent_kind(declaration);
        if matches!(parent, AstKind::ExportDeclaration(_) | AstKind::ExportDefaultDeclaration(_)) {
            return UNKNOWN;
        }
        let uses = self.semantic.symbol_references(symbol).map(|it| self.of_use(it.node_id()));
        let least = |one: Landing, other: Landing| Landing {
            thrown: one.thrown.min(other.thrown),
            rejected: one.rejected.min(other.rejected),
        };
        uses.reduce(least).unwrap_or(UNKNOWN)
    }

    /// For one place where a function, or its name, stands.
    fn of_use(&self, node: NodeId) -> Landing {
        let (span, id, AstKind::CallExpression(call)) = self.unwrapped(node) else {
            return UNKNOWN;
        };
        let passed_on = || Landing { thrown: self.of(id), rejected: self.of_rejection(id) };
        let Some(index) = call.arguments.iter().position(|it| it.span() == span) else {
            return passed_on();
        };
        let is_in = |names: &[String]| names.iter().any(|name| ends_with(&call.callee, name));
        let is_stock = |names: &[&str]| {
            names.iter().any(|name| ends_with(&call.callee, name))
                && !self.bindings.is_own_function(&call.callee)
        };
        match (self.bindings.role(&call.callee), index) {
            _ if is_in(&self.options.hard_inside) => UNKNOWN,
            (Some(Role::Test), 1..) | (Some(Role::EachHook), 0) => both(Reach::Runner),
            (Some(Role::Suite), _) => both(Reach::Top),
            // Outside any test, it can only be the user's own way to define one.
            _ if is_in(&self.options.soft_inside) => {
                if self.of(id) == Reach::Top {
                    both(Reach::Runner)
                } else {
                    passed_on()
                }
            }
            _ if is_stock(&WRAPPERS) => passed_on(),
            (_, 0) if is_stock(&LOOPS) => Landing { thrown: self.of(id), ..UNKNOWN },
            (_, 0) if is_stock(&MAPS) => {
                let is_dropped = matches!(self.unwrapped(id).2, AstKind::ExpressionStatement(_));
                let is_eager = is_dropped || self.gathering(id).is_some();
                let thrown = if is_eager { self.of(id) } else { Reach::Unknown };
                Landing { thrown, rejected: self.of_gathered(id) }
            }
            _ => UNKNOWN,
        }
    }
}

/// A `finally` that jumps away swallows the error, as a `catch` does.
fn catches(statement: &TryStatement, thrower: Span) -> bool {
    struct Jumps(bool);
    impl<'a> Visit<'a> for Jumps {
        fn enter_node(&mut self, kind: AstKind<'a>) {
            self.0 |= matches!(
                kind,
                AstKind::ReturnStatement(_)
                    | AstKind::BreakStatement(_)
                    | AstKind::ContinueStatement(_)
            );
        }
    }
    let mut jumps = Jumps(false);
    let finalizer = statement.finalizer.as_ref().filter(|it| !it.span.contains_inclusive(thrower));
    finalizer.inspect(|block| jumps.visit_block_statement(block));
    jumps.0 || statement.handler.is_some() && statement.block.span.contains_inclusive(thrower)
}
