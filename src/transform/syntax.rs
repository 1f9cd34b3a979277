//! Reads callees and the expressions around them. `lib/transform/babel-syntax.ts` does the same for
//! Babel.

use oxc::ast::AstKind;
use oxc::ast::ast::{Expression, IdentifierReference};

/// Whether the node has the value of its one child, as parentheses and type annotations do.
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

/// Returns the identifier that a callee starts with, and the member names after it. Calls in
/// between are skipped, so `test.for(cases)` gives `test` and `["for"]`.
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

/// Whether the callee ends in `dotted_name`. `vi.waitFor` ends in `waitFor`, and in `vi.waitFor`.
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
