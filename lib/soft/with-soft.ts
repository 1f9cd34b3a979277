// `withSoft`, which adds `expect.soft` and `expect.unreachable` to an `expect`. Users call it, and
// so do the adapters for Jest and Storybook.

import { propertyOf } from '../errors';
import { platform } from './platform';
import { invalidArgument } from './validation-errors';
import { defaultRecorder } from './recorder';
import { type FailureSink, softCall, softProxy } from './proxy';
import type { SoftExpect } from './types';

const plainSink = defaultRecorder.createSink();

function unreachable(message?: string): never {
  const error = new Error(`expected${message ? ` "${message}"` : ''} not to be reached`);
  Error.captureStackTrace(error, unreachable);
  // recognise.ts takes this name for an assertion's. Jest would rewrite the message of an error
  // named just `AssertionError`.
  throw Object.defineProperty(error, 'name', {
    value: 'UnreachableAssertionError',
    writable: true,
  });
}

/** @param note The second argument of `expect.soft`: a message, or an object that has one. */
function sinkFor(note: unknown): FailureSink {
  const message = typeof note === 'object' ? propertyOf(note, 'message') : note;
  return message === undefined ? plainSink : defaultRecorder.createSink(String(message));
}

/**
 * Returns `expect.soft`. It has a soft form of each member of `expect`, such as `poll`, and keeps
 * any other member of the `soft` that it replaces.
 */
function createSoftExpect(expect: object, previousSoft: unknown): object {
  const soft = (actual: unknown, note?: unknown): unknown =>
    softCall(note === undefined ? plainSink : sinkFor(note), expect, actual);
  for (const [key, value] of typeof previousSoft === 'function' ? Object.entries(previousSoft) : [])
    if (!(key in expect)) Reflect.set(soft, key, value);
  return Object.setPrototypeOf(soft, softProxy(plainSink, expect)) as object;
}

/**
 * Adds `soft(actual, message?)` and `unreachable(message?)` to any `expect`, and returns it. If
 * `expect` cannot be changed, the result is a wrapper that has both.
 */
export function withSoft<Expect extends (actual: never) => unknown>(
  expect: Expect,
): Expect & SoftExpect<Expect> {
  if (typeof expect !== 'function') throw invalidArgument('expect', 'a function', expect);
  const previousSoft = propertyOf(expect, 'soft');
  if (previousSoft) platform.onSoftReplaced?.();
  const added = { soft: createSoftExpect(expect, previousSoft), unreachable };

  // Returns whether `target` now has both members. Each is read back, because a `Proxy` may accept
  // the definition and still return something else.
  const add = (target: object): boolean =>
    Object.entries(added).every(
      ([key, value]) =>
        Reflect.defineProperty(target, key, {
          value,
          writable: true,
          configurable: true,
          enumerable: true,
        }) && Reflect.get(target, key) === value,
    );
  if (add(expect)) return expect as Expect & SoftExpect<Expect>;
  const wrapper = (...args: unknown[]): unknown => Reflect.apply(expect, undefined, args);
  add(wrapper);
  return Object.setPrototypeOf(wrapper, expect) as Expect & SoftExpect<Expect>;
}
