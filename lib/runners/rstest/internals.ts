// The private parts of Rstest that the adapter and the fallback use. No other file names them,
// except that Rstest's assertions are Vitest's, whose names are in ../vitest/internals.ts. Each name
// was found in @rstest/core 0.12.6.

import type { Assertion } from '../vitest/internals';

/** The global that holds Rstest's API. The imports of `@rstest/core` call through to it. */
export const API_GLOBAL = 'RSTEST_API';
/** The global that holds a copy of that API, which Rstest's bundler substitutes for the imports. */
export const BUNDLED_API_GLOBAL = '@rstest/core';

/** The class of what `context.skip()` throws. */
export const SKIP_ERROR_NAMES = ['TestSkipError'];

/** The field of a test that holds its body. Rstest reads it after the `beforeEach` hooks. */
export const BODY = 'fn';
/** The field of a test that lists the callbacks of `onTestFinished`. */
export const FINISHED_CALLBACKS = 'onFinished';
/** The field of a test that holds the `TestContext` of its running attempt. */
export const CONTEXT = 'context';

export type TestFn = (context: TestContext) => unknown;

/** The argument of a test and of its hooks. Rstest makes a new one for each attempt. */
export interface TestContext {
  signal: AbortSignal;
  expect: Api['expect'];
}

export interface Test {
  name: string;
  parentNames?: string[];
  concurrent?: boolean;
  inConcurrentScope?: boolean;
  fails?: boolean;
  retry?: number;
  [BODY]?: TestFn;
  [CONTEXT]?: TestContext;
  [FINISHED_CALLBACKS]: TestFn[];
}

export interface FixtureHelpers {
  onCleanup(fn: () => unknown): void;
}

/**
 * A function that sets up a value for a test. In `test.extend({ name: fixture })`, it passes the
 * value to its second argument, which is usually named `use`. In `test.extend(name, fixture)`, it
 * returns the value, and its second argument is a `FixtureHelpers`.
 */
export type Fixture = (
  context: TestContext,
  second: ((value: unknown) => Promise<void>) | FixtureHelpers,
) => unknown;

/** A function that defines tests: Rstest's `test`, or one that `test.extend` has returned. */
export interface Extendable {
  extend?: (...args: unknown[]) => Extendable;
}

export type DefineHook = (fn: TestFn, timeout?: number) => void;

/** The members that we use of `@rstest/core`. All of them are public. */
export interface Api extends Record<'beforeEach' | 'afterEach', DefineHook> {
  expect: ((actual: unknown) => Assertion) & {
    getState(): { assertionCalls: number };
    setState(state: { assertionCalls: number }): void;
  };
  test: Extendable;
  rstest: { getConfig(): { retry?: number } };
  registerFileCleanup(cleanup: () => unknown): unknown;
  registerWorkerCleanup(cleanup: () => unknown): unknown;
}

/** Returns undefined outside Rstest. A worker that runs several files has a new API for each. */
export const rstestApi = (): Api | undefined =>
  Reflect.get(globalThis, API_GLOBAL) as Api | undefined;
