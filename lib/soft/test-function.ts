// What runners expect of the function that they are given as a test or hook.

import { propertyOf } from '../errors';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type AnyFunction = Function;
export type Done = ((...args: unknown[]) => void) & { fail?: (error?: unknown) => void };

/** Runners look at a function's length, reporters at its name, and fixtures are read from its text. */
export function like<F extends AnyFunction>(original: F, wrapper: AnyFunction): F {
  return Object.defineProperties(wrapper, {
    name: { value: original.name },
    length: { value: original.length },
    toString: { value: () => original.toString(), writable: true, configurable: true },
  }) as F;
}

/** Stands in for a runner's `done`, and for Jasmine's `done.fail`. */
export function doneLike(original: Done, end: (...args: unknown[]) => void): Done {
  const done: Done = (...args) => end(...args);
  if (original.fail) done.fail = (error) => end(error || new Error('Failed'));
  return done;
}

const isNodeTest = (context: unknown): context is NodeTest =>
  typeof propertyOf(context, 'diagnostic') === 'function';

/** Whether the last argument is the `done` of node:test, Mocha, Jest or Jasmine. */
export function endsByCallback(fn: AnyFunction, self: unknown, args: unknown[]): boolean {
  const last = args.at(-1);
  if (typeof last !== 'function' || args.length > fn.length) return false;
  if (isNodeTest(args[0]) || typeof propertyOf(self, 'runnable') === 'function') return true;
  return last.name === 'done' || typeof propertyOf(last, 'fail') === 'function';
}

interface NodeTest {
  skip(...args: unknown[]): void;
}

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
