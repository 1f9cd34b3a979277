// Reads callees and the expressions around them, for the Babel plugin. src/transform/syntax.rs
// does the same in Rust.

import type { types } from '@babel/core';

type Node = types.Node;

const TRANSPARENT_WRAPPERS =
  /^(Parenthesized|TSAs|TSSatisfies|TSNonNull|TSInstantiation|TypeCast)Expression$|^TSTypeAssertion$/;

/** Whether the node is parentheses or a type annotation, and so has the value of its one child. */
export const isTransparentWrapper = (node: Node): boolean => TRANSPARENT_WRAPPERS.test(node.type);

/** Returns the expression inside any parentheses and type annotations. */
export function innerExpression(node: Node): Node {
  return isTransparentWrapper(node)
    ? innerExpression((node as types.ParenthesizedExpression).expression)
    : node;
}

/** Splits `object.name` into its parts. Returns undefined for any other node. */
export function staticMemberOf(node: Node): { object: Node; name: string } | undefined {
  if (node.type !== 'MemberExpression' && node.type !== 'OptionalMemberExpression')
    return undefined;
  const { object, property, computed } = node;
  return !computed && property.type === 'Identifier' ? { object, name: property.name } : undefined;
}

/**
 * Returns the name of the property that an object's member or an assignment defines, if that name
 * is written as an identifier or as a constant string.
 */
export function definedPropertyName(node: Node): string | undefined {
  if (node.type === 'ObjectMethod' || node.type === 'ObjectProperty')
    return constantName(node.key, node.computed);
  if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression')
    return constantName(node.left.property, node.left.computed);
  return undefined;
}

function constantName(key: Node, isComputed: boolean | null | undefined): string | undefined {
  if (key.type === 'Identifier') return isComputed ? undefined : key.name;
  if (key.type === 'TemplateLiteral' && key.expressions.length === 0)
    return key.quasis[0]!.value.cooked ?? undefined;
  return key.type === 'StringLiteral' ? key.value : undefined;
}

export function isCall(node: Node): node is types.CallExpression | types.OptionalCallExpression {
  return node.type === 'CallExpression' || node.type === 'OptionalCallExpression';
}

/**
 * Returns the identifier that a callee starts with, and the member names after it. Calls in between
 * are skipped, so `test.for(cases)` gives the root `test` and the members `['for']`.
 */
export function calleeChain(
  callee: Node,
  members: string[] = [],
): { root?: string; members: string[] } {
  const expression = innerExpression(callee);
  const member = staticMemberOf(expression);
  if (member) return calleeChain(member.object, [member.name, ...members]);
  if (isCall(expression)) return calleeChain(expression.callee, members);
  if (expression.type === 'TaggedTemplateExpression') return calleeChain(expression.tag, members);
  return { root: expression.type === 'Identifier' ? expression.name : undefined, members };
}

/** Whether the callee ends in `dottedName`. `vi.waitFor` ends in `waitFor`, and in `vi.waitFor`. */
export function calleeEndsWith(callee: Node, dottedName: string): boolean {
  const expression = innerExpression(callee);
  const member = staticMemberOf(expression);
  if (!member) return expression.type === 'Identifier' && expression.name === dottedName;
  const suffix = `.${member.name}`;
  return (
    member.name === dottedName ||
    (dottedName.endsWith(suffix) &&
      calleeEndsWith(member.object, dottedName.slice(0, -suffix.length)))
  );
}
