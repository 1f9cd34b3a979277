// What runners expect of the function that they are given as a test or hook.

import { propertyOf } from '../errors';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type AnyFunction = Function;
export type Done = ((...args: unknown[]) => void) & { fail?: (error?: unknown) => void };

/** Runners look at a function's length, reporters at its name, and fixtures are read from its text. */
export function copySignature<F extends AnyFunction>(original: F, wrapper: AnyFunction): F {
  return Object.defineProperties(wrapper, {
    name: { value: original.name },
    length: { value: original.length },
    toString: { value: () => original.toString(), writable: true, configurable: true },
  }) as F;
}

/** Stands in for a runner's `done`, and for Jasmine's `done.fail`. */
export function wrapDone(original: Done, end: (...args: unknown[]) => void): Done {
  const done: Done = (...args) => end(...args);
  if (original.fail) done.fail = (error) => end(error || new Error('Failed'));
  return done;
}

export const isNodeTestContext = (context: unknown): context is NodeTestContext =>
  typeof propertyOf(context, 'diagnostic') === 'function';

/** Whether the last argument is the `done` of node:test, Mocha, Jest or Jasmine. */
export function takesDoneCallback(fn: AnyFunction, self: unknown, args: unknown[]): boolean {
  const last = args.at(-1);
  if (typeof last !== 'function' || args.length > fn.length) return false;
  if (isNodeTestContext(args[0])) return true;
  if (typeof propertyOf(self, 'runnable') === 'function') return true;
  return last.name === 'done' || typeof propertyOf(last, 'fail') === 'function';
}

interface NodeTestContext {
  skip(...args: unknown[]): void;
}
