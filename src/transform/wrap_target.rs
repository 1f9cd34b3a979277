//! Chooses the code to put a `try` around, for each call of `expect`.
//! `lib/transform/babel-wrap-target.ts` does the same for Babel.

use oxc::ast::AstKind;
use oxc::semantic::{AstNodes, NodeId};
use oxc::span::{GetSpan, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::syntax::is_transparent_wrapper;

/// The kind of code that is wrapped, which decides the text to insert.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WrapForm {
    Statement,
    Return,
    /// The expression that is an arrow function's body. It becomes a block with a `return`.
    ArrowBody,
}

/// The code that one `try` is put around.
pub struct WrapTarget {
    pub span: Span,
    pub form: WrapForm,
    /// The `await` expressions in that code which wait for anything but a check. If one of them
    /// rejects, the work that it waited for may be half done, so the test must not go on.
    pub guarded_awaits: Vec<Span>,
    /// Whether a check in that code is awaited. Its failure then waits for `onFailure` listeners.
    pub is_awaited: bool,
}

/// Returns the targets for the given calls of `expect`. Several calls may share one.
pub fn wrap_targets(nodes: &AstNodes, calls: impl Iterator<Item = NodeId>) -> Vec<WrapTarget> {
    let mut targets = FxHashMap::default();
    let mut awaits_of_checks = FxHashSet::default();
    for call in calls {
        let Some((id, form)) = wrap_target_of(nodes, call) else { continue };
        let span = nodes.kind(id).span();
        let around_call = nodes.ancestor_ids(call);
        let awaits = Vec::from_iter(
            around_call
                .take_while(|&it| span.contains_inclusive(nodes.kind(it).span()))
                .filter(|&it| matches!(nodes.kind(it), AstKind::AwaitExpression(_))),
        );
        let new_target = WrapTarget { span, form, guarded_awaits: Vec::new(), is_awaited: false };
        targets.entry(id).or_insert(new_target).is_awaited |= !awaits.is_empty();
        awaits_of_checks.extend(awaits);
    }
    for (id, node) in nodes.iter_enumerated() {
        if let AstKind::AwaitExpression(it) = node.kind()
            && !awaits_of_checks.contains(&id)
            && let Some(owner) = nodes
                .ancestor_ids(id)
                .find(|it| targets.contains_key(it) || nodes.kind(*it).is_function_like())
            && let Some(target) = targets.get_mut(&owner)
        {
            target.guarded_awaits.push(it.span);
        }
    }
    targets.into_values().collect()
}

/// Returns `None` if the check's value is stored or passed to other code, because the check may
/// then fail somewhere else.
fn wrap_target_of(nodes: &AstNodes, mut node: NodeId) -> Option<(NodeId, WrapForm)> {
    // Climb through the check's own chain, as in `expect(a).not.toBe(b)`, and then through the
    // expressions that only await, drop or forward its value.
    let mut in_chain = true;
    loop {
        let (span, parent_id) = (nodes.kind(node).span(), nodes.parent_id(node));
        match nodes.parent_kind(node) {
            AstKind::ExpressionStatement(_) => return Some((parent_id, WrapForm::Statement)),
            AstKind::ReturnStatement(_) => return Some((parent_id, WrapForm::Return)),
            AstKind::ArrowFunctionExpression(_) => return Some((node, WrapForm::ArrowBody)),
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
        node = parent_id;
    }
}
