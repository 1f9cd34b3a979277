//! Chooses the code to put a `try` around, for one call of `expect`. `wrapTargetOf` in
//! `lib/transform/babel.ts` does the same for Babel.

use oxc::ast::AstKind;
use oxc::semantic::{AstNodes, NodeId};
use oxc::span::{GetSpan, Span};

use super::syntax::is_transparent_wrapper;

/// The kind of code that is wrapped, which decides the text to insert.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum WrapForm {
    Statement,
    Return,
    /// The expression that is an arrow function's body. It becomes a block with a `return`.
    ArrowBody,
}

/// Returns `None` if the check's value is stored or passed to other code, because the check may
/// then fail somewhere else.
pub fn wrap_target_of(nodes: &AstNodes, mut node: NodeId) -> Option<(Span, WrapForm)> {
    // Climb through the check's own chain, as in `expect(a).not.toBe(b)`, and then through the
    // expressions that only await, drop or forward its value.
    let mut in_chain = true;
    loop {
        let span = nodes.kind(node).span();
        match nodes.parent_kind(node) {
            AstKind::ExpressionStatement(it) => return Some((it.span, WrapForm::Statement)),
            AstKind::ReturnStatement(it) => return Some((it.span, WrapForm::Return)),
            AstKind::ArrowFunctionExpression(_) => return Some((span, WrapForm::ArrowBody)),
            parent if is_transparent_wrapper(parent) => {}
            AstKind::StaticMemberExpression(_) if in_chain => {}
            AstKind::ComputedMemberExpression(it) if in_chain && it.object.span() == span => {}
            AstKind::CallExpression(it) if in_chain && it.callee.span() == span => {}
            AstKind::AwaitExpression(_) | AstKind::SequenceExpression(_) => in_chain = false,
            AstKind::UnaryExpression(it) if it.operator.is_void() => in_chain = false,
            AstKind::LogicalExpression(it) if it.right.span() == span => in_chain = false,
            AstKind::ConditionalExpression(it) if it.test.span() != span => in_chain = false,
            _ => return None,
        }
        node = nodes.parent_id(node);
    }
}
