import { isNodeTestContext } from '../../soft/test-function';

/**
 * node:test ignores the failure of a test that has called `t.skip()`. This holds that call back,
 * and returns a function that says whether to make it after all. Nothing under another runner.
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
