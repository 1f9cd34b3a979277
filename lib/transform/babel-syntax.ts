// What a callee is called. The counterpart of src/transform/names.rs.

import type { types } from '@babel/core';

type Node = types.Node;

const TRANSPARENT_WRAPPERS =
  /^(Parenthesized|TSAs|TSSatisfies|TSNonNull|TSInstantiation|TypeCast)Expression$|^TSTypeAssertion$/;

/** Whether the node has the value of its one child. */
export const isTransparentWrapper = (node: Node): boolean => TRANSPARENT_WRAPPERS.test(node.type);

/** Without parentheses and type assertions. */
export function innerExpression(node: Node): Node {
  return isTransparentWrapper(node)
    ? innerExpression((node as types.ParenthesizedExpression).expression)
    : node;
}

/** For `object.name`. */
export function staticMemberOf(node: Node): { object: Node; name: string } | undefined {
  if (node.type !== 'MemberExpression' && node.type !== 'OptionalMemberExpression')
    return undefined;
  const { object, property, computed } = node;
  return !computed && property.type === 'Identifier' ? { object, name: property.name } : undefined;
}

export function isCall(node: Node): node is types.CallExpression | types.OptionalCallExpression {
  return node.type === 'CallExpression' || node.type === 'OptionalCallExpression';
}

/** For `test.for(cases)` that is `test`, and `['for']`. */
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

/** Whether the callee ends in this dotted name, as `vi.waitFor` does in `waitFor`. */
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
