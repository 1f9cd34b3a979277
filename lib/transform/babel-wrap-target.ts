// Chooses the code to put a `try` around, for each call of `expect`, for the Babel plugin.
// src/transform/wrap_target.rs does the same in Rust.

import type { NodePath } from '@babel/core';
import { isCall, isTransparentWrapper } from './babel-syntax';

/**
 * Returns the statement, or the arrow function's body, to put a `try` around for a call of
 * `expect`. Returns undefined if the check's value is stored or passed to other code, because the
 * check may then fail somewhere else.
 *
 * @param inChain Whether `path` is still within the check's own chain, as in
 *   `expect(a).not.toBe(b)`.
 */
function wrapTargetOf(path: NodePath, inChain = true): NodePath | undefined {
  const { parent, key } = path;
  const parentPath = path.parentPath!;
  if (parentPath.isExpressionStatement() || parentPath.isReturnStatement()) return parentPath;
  if (parent.type === 'ArrowFunctionExpression') return path;
  const continuesChain = inChain && (key === 'object' || (key === 'callee' && isCall(parent)));
  if (continuesChain || isTransparentWrapper(parent)) return wrapTargetOf(parentPath, inChain);
  const passesValueOn =
    /^(Await|Sequence)Expression$/.test(parent.type) ||
    (parent.type === 'UnaryExpression' && parent.operator === 'void') ||
    (parent.type === 'LogicalExpression' && key === 'right') ||
    (parent.type === 'ConditionalExpression' && key !== 'test');
  return passesValueOn ? wrapTargetOf(parentPath, /* inChain */ false) : undefined;
}

export interface TargetAwaits {
  /**
   * The `await` expressions that wait for anything but a check. If one of them rejects, the work
   * that it waited for may be half done, so the test must not go on.
   */
  guarded: NodePath[];
  /** Whether a check is awaited. Its failure then waits for `onFailure` listeners. */
  isAwaited: boolean;
}

/**
 * Returns the targets for the given calls of `expect`.
 * @param awaits All the `await` expressions of the file.
 */
export function wrapTargets(calls: NodePath[], awaits: NodePath[]): Map<NodePath, TargetAwaits> {
  const targets = new Map<NodePath, TargetAwaits>();
  const aroundChecks = new Set<NodePath>();
  for (const call of calls) {
    const target = wrapTargetOf(call);
    if (!target) continue;
    const found = targets.get(target) ?? { guarded: [], isAwaited: false };
    targets.set(target, found);
    for (let path = call; path !== target;) {
      aroundChecks.add((path = path.parentPath!));
      found.isAwaited ||= path.isAwaitExpression();
    }
  }
  for (const path of awaits.filter((it) => !aroundChecks.has(it))) {
    const owner = path.findParent((it) => targets.has(it) || it.isFunction());
    if (owner) targets.get(owner)?.guarded.push(path);
  }
  return targets;
}
