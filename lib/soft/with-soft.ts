import { invalidArgument } from './invalid';
import { defaultLedger } from './ledger';
import { softCall } from './proxy';
import type { SoftExpect } from './types';

const plainSink = defaultLedger.sink();

function unreachable(message?: string): never {
  const error = new Error(`expected${message ? ` "${message}"` : ''} not to be reached`);
  Error.captureStackTrace(error, unreachable);
  // A name that we know as an assertion's, and that Jest does not rewrite.
  throw Object.defineProperty(error, 'name', {
    value: 'UnreachableAssertionError',
    writable: true,
  });
}

/**
 * Adds `soft(actual, message?)` and `unreachable(message?)` to any `expect`, and returns it. One
 * that cannot be changed is returned behind a wrapper that has them.
 */
export function withSoft<Expect extends (actual: never) => unknown>(
  expect: Expect,
): Expect & SoftExpect<Expect> {
  if (typeof expect !== 'function') throw invalidArgument('expect', 'a function', expect);
  const soft = (actual: unknown, message?: string): unknown =>
    softCall(message === undefined ? plainSink : defaultLedger.sink(message), expect, actual);
  const added = { soft, unreachable };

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
