// What the adapter and the fallback use of `bun test`, and the behaviour on which they rely that
// Bun does not document. No other file names those parts. Each was found in Bun 1.5.0.

import { messageOf, propertyOf } from '../../errors';
import type { AnyFunction } from '../../soft/test-function';

export type Matchers = Record<PropertyKey, unknown>;
export type ExpectFunction = (actual: unknown, message?: string) => Matchers;

export interface Expect extends ExpectFunction {
  soft: ExpectFunction;
  extend(matchers: Record<string, (actual: unknown) => unknown>): void;
  getState(): { assertionCalls: number };
  setState(state: { assertionCalls: number }): void;
}

/** Bun describes a test as Vitest does. */
export interface Task {
  fullTestName: string;
  retry: number;
  result: { state: string };
}

/** The `state` of a test that has an error. */
export const FAILED_STATE = 'fail';
/** The states in which an error fails the test. Bun drops those of a test that has skipped itself. */
export const STATES_THAT_KEEP_ERRORS = ['run', 'pass', FAILED_STATE];

/** The second argument of an `aroundEach` hook. Its `expect` is bound to the one test. */
export interface TestContext {
  task: Task;
  expect: Expect;
}

type Hook<Args extends unknown[] = []> = (fn: (...args: Args) => unknown, timeout: number) => void;

export interface TestModule {
  test: AnyFunction;
  it: AnyFunction;
  expect: Expect;
  mock: { module(id: string, factory: () => object): void };
  afterAll(fn: () => void): void;
  afterEach: Hook;
  onTestFinished: Hook;
  aroundAll: Hook<[run: () => Promise<void>]>;
  aroundEach: Hook<[run: () => Promise<void>, context: TestContext]>;
  /** Only Bun's stand-in for `vitest` has this. */
  TestRunner?: { getCurrentTest?(): Task | undefined };
}

/**
 * The timeout of our hooks. They wait for `settleTimeout` at most, which the user's `--timeout`
 * must not cut short.
 */
export const NO_TIMEOUT = 2 ** 31 - 1;

/** Bun has no flag that tells `bun test` from `bun run`, but its hooks throw this in the latter. */
const NOT_A_TEST_RUN = /outside of the test runner|in a Worker/;

/** Returns `bun:test`, or undefined unless this is the main thread of `bun test`. */
export function findTestModule(): TestModule | undefined {
  if (!process.versions.bun) return undefined;
  const bun = process.getBuiltinModule('bun:test') as TestModule;
  try {
    bun.afterAll(() => {});
  } catch (error) {
    if (NOT_A_TEST_RUN.test(messageOf(error))) return undefined;
  }
  return bun;
}

/** Returns the module that `bun test` gives a file which imports `vitest`, if there is one. */
export const findVitestModule = (): TestModule | undefined =>
  process.getBuiltinModule('vitest') as TestModule | undefined;

/** Returns the path of the test file that is being loaded or run. */
export const currentFile = (): unknown => propertyOf(propertyOf(globalThis, 'Bun'), 'main');

/** Whether this is a worker of `--parallel`, whose exit code is ignored. */
export const isWorker = (): boolean => 'BUN_TEST_WORKER_ID' in process.env;

/** Whether Bun may run the present test again if it fails. It is true if Bun does not say. */
export function mayBeRetried(): boolean {
  const runner = findVitestModule()?.TestRunner;
  if (!runner?.getCurrentTest) return true;
  const task = runner.getCurrentTest();
  return task !== undefined && task.retry !== 0;
}

/**
 * `bun test` emits the `exit` event only once node:test has been used. Making a mock is a use.
 * exit-event.ts runs this function's source text, so it must refer to nothing in this module.
 */
export function useNodeTest(): void {
  process.getBuiltinModule('node:test').mock.fn();
}

/**
 * Keeps the running file from ending before `promise` has resolved. Bun waits for a matcher that a
 * concurrent test has not awaited, and fails the run if that takes longer than a test may.
 */
export function delayEndOfFile({ expect }: TestModule, promise: Promise<void>): void {
  (expect(promise) as { resolves: { toBeUndefined(): unknown } }).resolves.toBeUndefined();
}

/** Recognises the `done` that Bun passes to a test, after any values of `test.each`. */
export function isDoneCallback(value: unknown): value is (...args: unknown[]) => void {
  return typeof value === 'function' && value.name === 'bound done';
}

/**
 * Recognises the body that Bun's node:test gives to `bun:test`. It marks a test as skipped or as to
 * do by passing `done` to this native function, which ignores a stand-in for `done`.
 */
export const isBodyOfNodeTest = (body: AnyFunction): boolean =>
  String(body).includes('markCurrentResult');

/** Whatever a later Bun names its `done`, that function has no source text. */
const NATIVE_SOURCE = /\[native code\]\s*\}$/;

export function mayBeDoneCallback(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  return isDoneCallback(value) || NATIVE_SOURCE.test(Function.prototype.toString.call(value));
}

/** The properties of `test` that are test functions too, as in `test.only(...)`. */
export const MODIFIERS = new Set<PropertyKey>(
  'concurrent failing fails only sequential serial skip todo'.split(' '),
);
/** The methods of `test` that return a test function, as in `test.each(table)(...)`. */
export const MODIFIER_METHODS = new Set<PropertyKey>(
  'concurrentIf each failingIf for if runIf serialIf skipIf todoIf'.split(' '),
);

/** Matches the frames of native functions, which Bun hides only in a stack that is unchanged. */
export const NATIVE_FRAME = /^\s+at (.* \()?(unknown|native|node:async_hooks)[:\d]*\)?$/;
