// `withSoft`, which adds `expect.soft` and `expect.unreachable` to an `expect`. Users call it, and
// so do the adapters for Jest and Storybook.

import { messageOf, propertyOf } from '../errors';
import { shared } from '../shared';
import type { Context } from './context';
import { labelOf } from './plain-text';
import { platform } from './platform';
import { invalidArgument } from './validation-errors';
import { defaultRecorder } from './recorder';
import { softCall, softProxy } from './proxy';
import type { SoftExpect } from './types';

type LibrarySoft = (actual: unknown, message: string) => { toBe(expected: unknown): unknown };

/** Maps each of our `soft` functions to the library's own that it stands in for, if there is one. */
const replacedSofts = shared('replaced softs', () => new WeakMap<object, unknown>());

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

/**
 * Makes the library's own `expect.soft` fail too, for a failure that no scope holds. Under a runner
 * that we do not know, that may be the only way to fail the run. The failure stays recorded, because
 * nothing shows whether the library has passed it on.
 */
function failLibrarySoft(librarySoft: LibrarySoft, error: unknown, context: Context): void {
  if (!context.scope.isRoot || context.mode || !platform.mayBeUnderUnknownRunner) return;
  try {
    const message = [labelOf(context.groups), messageOf(error)].filter(Boolean).join(': ');
    librarySoft('failed', message).toBe('passed');
  } catch {
    // The library's `expect.soft` throws where its own runner is not running.
  }
}

/**
 * Returns `expect.soft`. It has a soft form of each member of `expect`, such as `poll`, and keeps
 * any other member of the `soft` that it replaces.
 */
function createSoftExpect(expect: object, previousSoft: unknown): object {
  const librarySoft = replacedSofts.has(previousSoft as object)
    ? replacedSofts.get(previousSoft as object)
    : previousSoft;
  const onRecorded =
    typeof librarySoft === 'function'
      ? failLibrarySoft.bind(undefined, librarySoft as LibrarySoft)
      : undefined;
  const plainSink = defaultRecorder.createSink(undefined, onRecorded);
  /** @param note A message, or an object that has one. */
  const soft = (actual: unknown, note?: unknown): unknown => {
    const message = typeof note === 'object' ? propertyOf(note, 'message') : note;
    const sink =
      message === undefined ? plainSink : defaultRecorder.createSink(String(message), onRecorded);
    return softCall(sink, expect, actual);
  };
  replacedSofts.set(soft, librarySoft);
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
