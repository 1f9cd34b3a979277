// The private parts of node:test that the adapter uses. No other file names them. Each name was
// found in lib/internal/test_runner/test.js of Node 20.20.2, 22.22.3, 24.16.0 and 26.10.0.

import { messageOf, propertyOf } from '../../errors';
import type { AnyFunction } from '../../soft/test-function';

/** The type under which async_hooks announces each new instance of `Test`. */
export const TEST_RESOURCE_TYPE = 'Test';

/** The field that holds the user's function. */
export const USER_FUNCTION = 'fn';
/** The method that runs a test with its hooks, or runs a hook. */
export const RUN = 'run';
/** The method that runs the test's hooks of one type. */
export const RUN_HOOKS = 'runHook';
/** The type that `RUN_HOOKS` is given for the hooks of `t.after()`, which run last. */
export const AFTER_HOOKS = 'after';
/** The method that makes the arguments for the user's function. */
export const CREATE_ARGUMENTS = 'getRunArgs';
/** The method that gives the test an error. It does nothing when the test has one already. */
export const FAIL = 'fail';
/** The method that finishes a test, after which the test is reported. */
export const FINISH = 'postRun';

/** The fields of each instance that decide whether a failure counts. */
export const FIELDS = [USER_FUNCTION, 'parent', 'error', 'skipped', 'hooks'];

/** Node's own class of a test. Suites and hooks are instances of its subclasses. */
export interface Test {
  name: string;
  /** Null for the root, which stands for the whole file. */
  parent: Test | null;
  error: Error | null;
  skipped: boolean;
  /** The reason for a skip. */
  message?: unknown;
  hooks: { [AFTER_HOOKS]: { [RUN](): unknown }[] };
  [USER_FUNCTION]: AnyFunction;
  [RUN](this: Test): Promise<void>;
  [RUN_HOOKS](type: string, args: unknown): Promise<void>;
  [CREATE_ARGUMENTS](): { ctx: object };
  [FAIL](error: unknown): void;
  [FINISH](...args: unknown[]): void;
}

export const isRoot = (test: Test): boolean => !test.parent;

/** Returns the names of the suites and tests around `test`, outermost first, and then its own. */
export const namesOf = (test: Test): string[] =>
  test.parent ? [...namesOf(test.parent), test.name] : [];

/**
 * Returns the `t` that the test and its hooks receive. If Node has none, no hook matches the result,
 * and the failures of hooks fail the file.
 */
export const testContextIn = (args: { ctx?: object }): object => args.ctx ?? {};

export function clearSkip(test: Test): void {
  if (test.skipped) Object.assign(test, { skipped: false, message: undefined });
}

export function addEmptyAfterHook(test: Test): void {
  test.hooks[AFTER_HOOKS]?.push({ [RUN]() {} });
}

/** Returns the test's error, or null. Node wraps what a test throws, and makes that the `cause`. */
export const errorOf = (test: Test): Error | null => test.error;

const THROWN_BY_TEST = 'testCodeFailure';

const failureTypeOf = (test: Test): unknown =>
  propertyOf(test.error, 'failureType') ?? THROWN_BY_TEST;

/** Whether the test has an error that its function did not throw, such as a timeout. */
export const wasInterrupted = (test: Test): boolean => failureTypeOf(test) !== THROWN_BY_TEST;

/**
 * Gives the test the error `cause`, wrapped as Node wraps errors. A test that has an error keeps
 * its verdict. Under `expectFailure`, `FAIL` would judge it again, and count it as passed even if
 * its error says that it should have failed.
 */
export function replaceError(test: Test, cause: unknown): void {
  const fields = {
    code: 'ERR_TEST_FAILURE',
    failureType: failureTypeOf(test),
    stack: propertyOf(cause, 'stack'),
  };
  const error = Object.assign(new Error(messageOf(cause), { cause }), fields);
  if (test.error) test.error = error;
  else test[FAIL](error);
}
