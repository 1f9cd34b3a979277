// What the adapter and the fallback use of `deno test`, and the behaviour on which they rely that
// Deno does not document. No other file names those parts. Each was found in cli/js/40_test.js of
// Deno 2.9.10, or by running that version.

import { builtin } from '../../builtin';
import { propertyOf } from '../../errors';
import type { AnyFunction } from '../../soft/test-function';

export type Hook = (fn: () => unknown) => void;
export type Register = AnyFunction & { each?: (cases: unknown) => AnyFunction };
export type TestApi = Register & { only: Register } & Record<
    'beforeEach' | 'afterEach' | 'afterAll',
    Hook
  >;

/** The `t` that a test or a step is given. */
export interface TestContext {
  name: string;
  step: AnyFunction;
}

interface Deno {
  test: TestApi;
  exit(code: number): never;
}

export const deno = process.versions.deno ? (propertyOf(globalThis, 'Deno') as Deno) : undefined;

/** Outside `deno test`, and in its threads, `Deno.test` is a function with this name. */
const IDLE_TEST_FUNCTION = 'noopTest';

export const isDenoTest = deno !== undefined && deno.test.name !== IDLE_TEST_FUNCTION;

/** Deno passes over the stack frames of a script with this prefix, when it looks for its caller. */
const RUNTIME_SCRIPT_PREFIX = 'node:';

/** Matches the stack frames of Deno's own scripts, which it hides from a test's error. */
export const RUNTIME_FRAME = /[( ]ext:/;
/** Matches the stack frames from which Deno reads an error in order to print it. */
export const ERROR_PRINTER = /[( ]ext:(cli|core)\//;

type ChangeArguments = (args: unknown[]) => unknown[];
let createForwarder: ((original: AnyFunction, change: ChangeArguments) => AnyFunction) | undefined;

/**
 * Returns a function that calls `original` with changed arguments. Deno takes the caller of
 * `Deno.test` or `t.step` for the test's location, and that caller stays the user's code.
 */
export function forwardTo(original: AnyFunction, change: ChangeArguments): AnyFunction {
  createForwarder ??= builtin<typeof import('node:vm')>('node:vm').runInThisContext(
    `(original, change) => function (...args) {
      return Reflect.apply(original, this, change(args));
    }`,
    { filename: `${RUNTIME_SCRIPT_PREFIX}soft-assert` },
  ) as NonNullable<typeof createForwarder>;
  return createForwarder(original, change);
}
