// The `deferSkip` of the platform on Node, which `scoped` uses. It needs no adapter.

import { isNodeTestContext } from '../../soft/test-function';

/**
 * node:test ignores the failure of a test that has called `t.skip()`. This function defers that
 * call, and returns a function that makes the call if `isAllowed`, and otherwise drops it. Returns
 * undefined when `context` is not a `t` of node:test.
 */
export function deferSkip(context: unknown): ((isAllowed: boolean) => void) | undefined {
  if (!isNodeTestContext(context)) return undefined;
  const { skip } = context;
  let skipArgs: unknown[] | undefined;
  context.skip = (...args) => void (skipArgs = args);
  return (isAllowed) => {
    context.skip = skip;
    if (skipArgs && isAllowed) context.skip(...skipArgs);
  };
}
