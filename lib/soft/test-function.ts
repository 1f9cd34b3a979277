// Helpers for wrapping a test or hook function so that its runner treats the wrapper as it would
// the original. `scoped` and the adapters use them.

import { propertyOf } from '../errors';

// eslint-disable-next-line @typescript-eslint/no-unsafe-function-type
export type AnyFunction = Function;
export type Done = ((...args: unknown[]) => void) & { fail?: (error?: unknown) => void };

/**
 * Gives `wrapper` the name, length and source text of `original`. Runners look for a `done`
 * parameter in the length, reporters show the name, and Playwright and Vitest read a test's
 * fixtures from the text.
 */
export function copySignature<F extends AnyFunction>(original: F, wrapper: AnyFunction): F {
  return Object.defineProperties(wrapper, {
    name: { value: original.name },
    length: { value: original.length },
    toString: { value: () => original.toString(), writable: true, configurable: true },
  }) as F;
}

/** Returns a stand-in for a runner's `done`, and for Jasmine's `done.fail`, that calls `end`. */
export function wrapDone(original: Done, end: (...args: unknown[]) => void): Done {
  const done: Done = (...args) => end(...args);
  if (original.fail) done.fail = (error) => end(error || new Error('Failed'));
  return done;
}

/** The part of node:test's `t` that this package uses. */
interface NodeTestContext {
  skip(...args: unknown[]): void;
}

/** Recognises the `t` that node:test passes to a test, by its `diagnostic` method. */
export const isNodeTestContext = (context: unknown): context is NodeTestContext =>
  typeof propertyOf(context, 'diagnostic') === 'function';

/** Whether the last argument is the `done` of node:test, Mocha, Jest or Jasmine. */
export function takesDoneCallback(fn: AnyFunction, self: unknown, args: unknown[]): boolean {
  const last = args.at(-1);
  if (typeof last !== 'function' || args.length > fn.length) return false;
  if (isNodeTestContext(args[0])) return true;
  // Mocha calls a test with its context as `this`, and that context has a `runnable` method.
  if (typeof propertyOf(self, 'runnable') === 'function') return true;
  // Jest's callback is named `done`, Bun's `bound done`, and Jasmine's has a `fail` method.
  return /^(bound )?done$/.test(last.name) || typeof propertyOf(last, 'fail') === 'function';
}
