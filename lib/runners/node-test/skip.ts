import { isNodeTest } from '../../soft/test-function';

/**
 * node:test ignores the failure of a test that has called `t.skip()`. This holds that call back,
 * and returns a function that says whether to make it after all. Nothing under another runner.
 */
export function holdSkip(context: unknown): ((isAllowed: boolean) => void) | undefined {
  if (!isNodeTest(context)) return undefined;
  const { skip } = context;
  let given: unknown[] | undefined;
  context.skip = (...args) => void (given = args);
  return (isAllowed) => {
    context.skip = skip;
    if (given && isAllowed) context.skip(...given);
  };
}
