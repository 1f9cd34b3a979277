//! What a callee is called.

use oxc::ast::AstKind;
use oxc::ast::ast::{Expression, IdentifierReference};

/// Whether the node has the value of its one child.
pub fn is_transparent_wrapper(kind: AstKind) -> bool {
    matches!(
        kind,
        AstKind::ParenthesizedExpression(_)
            | AstKind::ChainExpression(_)
            | AstKind::TSAsExpression(_)
            | AstKind::TSSatisfiesExpression(_)
            | AstKind::TSNonNullExpression(_)
            | AstKind::TSInstantiationExpression(_)
            | AstKind::TSTypeAssertion(_)
    )
}

/// For `test.for(cases)` that is `test`, and `["for"]`.
pub fn callee_chain<'a>(
    callee: &'a Expression<'a>,
) -> (Option<&'a IdentifierReference<'a>>, Vec<&'a str>) {
    let mut members = Vec::new();
    let mut expression = callee;
    let root = loop {
        expression = match expression.get_inner_expression() {
            Expression::Identifier(root) => break Some(&**root),
            Expression::StaticMemberExpression(member) => {
                members.push(member.property.name.as_str());
                &member.object
            }
            Expression::CallExpression(call) => &call.callee,
            Expression::TaggedTemplateExpression(template) => &template.tag,
            _ => break None,
        };
    };
    members.reverse();
    (root, members)
}

/// Whether the callee ends in this dotted name, as `vi.waitFor` does in `waitFor`.
pub fn callee_ends_with(callee: &Expression, dotted_name: &str) -> bool {
    match (callee.get_inner_expression(), dotted_name.rsplit_once('.')) {
        (Expression::Identifier(id), _) => id.name == dotted_name,
        (Expression::StaticMemberExpression(member), None) => member.property.name == dotted_name,
        (Expression::StaticMemberExpression(member), Some((rest, last))) => {
            member.property.name == last && callee_ends_with(&member.object, rest)
        }
        _ => false,
    }
}
