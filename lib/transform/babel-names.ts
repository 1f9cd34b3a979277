// What a callee is called. The counterpart of src/transform/names.rs.

import type { types } from '@babel/core';

type Node = types.Node;

const WRAPPERS =
  /^(Parenthesized|TSAs|TSSatisfies|TSNonNull|TSInstantiation|TypeCast)Expression$|^TSTypeAssertion$/;

/** Whether the node has the value of its one child. */
export const isWrapper = (node: Node): boolean => WRAPPERS.test(node.type);

/** Without parentheses and type assertions. */
export function inner(node: Node): Node {
  return isWrapper(node) ? inner((node as types.ParenthesizedExpression).expression) : node;
}

/** For `object.name`. */
export function memberOf(node: Node): { object: Node; name: string } | undefined {
  if (node.type !== 'MemberExpression' && node.type !== 'OptionalMemberExpression')
    return undefined;
  const { object, property, computed } = node;
  return !computed && property.type === 'Identifier' ? { object, name: property.name } : undefined;
}

export function isCall(node: Node): node is types.CallExpression | types.OptionalCallExpression {
  return node.type === 'CallExpression' || node.type === 'OptionalCallExpression';
}

/** For `test.for(cases)` that is `test`, and `['for']`. */
export function chain(callee: Node, members: string[] = []): { root?: string; members: string[] } {
  const link = inner(callee);
  const member = memberOf(link);
  if (member) return chain(member.object, [member.name, ...members]);
  if (isCall(link)) return chain(link.callee, members);
  if (link.type === 'TaggedTemplateExpression') return chain(link.tag, members);
  return { root: link.type === 'Identifier' ? link.name : undefined, members };
}

/** Whether the callee ends in this dotted name, as `vi.waitFor` does in `waitFor`. */
export function endsWith(callee: Node, dotted: string): boolean {
  const link = inner(callee);
  const member = memberOf(link);
  if (!member) return link.type === 'Identifier' && link.name === dotted;
  const suffix = `.${member.name}`;
  return (
    member.name === dotted ||
    (dotted.endsWith(suffix) && endsWith(member.object, dotted.slice(0, -suffix.length)))
  );
}
