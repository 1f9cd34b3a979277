// The private parts of Jest that the adapter and the fallback use. No other file names them.
// Each name was found in 29.7.0 and 30.5.2, unless its comment gives other versions.
//
// Jest 29 offers a setup file no events, so both versions are tracked through jest-circus's state.
// The members of that state are published as the `Circus` types of @jest/types. The way to reach
// the state is private.

import { propertyOf } from '../../errors';

/** The main script of a worker. It is in build/workers in jest-worker 29.7.0, build in 30.5.1. */
export const WORKER_SCRIPT = /\/jest-worker\/build\/(workers\/)?(process|thread)Child\.js$/;
/** Matches a stack frame of the code that prints each member of an error's `errors`. */
export const ERROR_PRINTER = /[\\/]node_modules[\\/]jest-message-util[\\/]/;

export type TestFn = (this: unknown, done?: (reason?: unknown) => void) => unknown;

export interface CircusHook {
  type: string;
  fn: TestFn;
}

export interface CircusTest {
  type: 'test';
  name: string;
  parent: CircusBlock;
  fn: TestFn;
  concurrent: boolean;
  /** The test was defined with `test.failing`, so it passes only if its body throws. */
  failing: boolean;
  /** Each entry is an error, or the pair of an error and `asyncError`. */
  errors: unknown[];
  /** Holds the stack of the test's definition, for an error that has no stack of its own. */
  asyncError: Error;
  status: string | null;
  startedAt: number | null;
}

/** A `describe` block, or the root block of a file. */
export interface CircusBlock {
  type: 'describeBlock';
  name: string;
  parent?: CircusBlock;
  children: (CircusBlock | CircusTest)[];
  hooks: CircusHook[];
}

export interface CircusState {
  rootDescribeBlock: CircusBlock;
  currentlyRunningTest: CircusTest | null;
  /** The blocks that are retried as a whole. 30.5.2 has this map, and 29.7.0 does not. */
  describeRetryOptions?: WeakMap<CircusBlock, unknown>;
  /** The errors that belong to no test. Any of them fails the file. */
  unhandledErrors: unknown[];
}

/**
 * The field of a `SnapshotState` that says which snapshots are written: `'all'` with `-u`, `'none'`
 * with `--ci`, and otherwise `'new'`. Other matchers read it too, such as jest-image-snapshot's.
 */
export const UPDATE_MODE = '_updateSnapshot';

/** Holds the snapshots of one test file. jest-snapshot publishes the class. */
export interface SnapshotState {
  [UPDATE_MODE]: string;
  /** The number of mismatches. Unless it is 0, the run fails, even if every test has passed. */
  unmatched: number;
  /** The result has no `expected` if the snapshot does not exist. */
  match(options: object): { pass: boolean; expected?: string };
  /** Undoes counts before a retry: those of one test in 30.5.2, and all of them in 29.7.0. */
  clear(test?: CircusTest): void;
  /** jest-circus calls this once after the file's tests, and then reads the counts. */
  save(): unknown;
}

/** The result of `expect.getState()`. Its members are published as the type `MatcherState`. */
export interface ExpectState {
  snapshotState: SnapshotState;
  /**
   * The failures of matchers that do not throw, as the snapshot matchers do not. Whenever a test
   * ends, jest-circus moves them to its `errors`, and assigns a new array.
   */
  suppressedErrors: unknown[];
  /** 30.5.2 has this function, and 29.7.0 does not. */
  currentTestIdentity?(): CircusTest | undefined;
}

/** Jest passes this variable to each module that it loads. */
declare const jest: unknown;

// Under Deno, reading the variable needs a permission.
export const isUnderJest =
  typeof jest === 'object' || (!process.versions.deno && 'JEST_WORKER_ID' in process.env);

let state: CircusState | undefined;

/** Returns undefined outside Jest, and in `setupFiles`, which run before jest-circus loads. */
export function circusState(): CircusState | undefined {
  if (state || !isUnderJest) return state;
  const key = Object.getOwnPropertySymbols(globalThis).find(
    (symbol) => symbol.description === 'JEST_STATE_SYMBOL',
  );
  return (state = key && (Reflect.get(globalThis, key) as CircusState | undefined));
}

/** Whether the file has asked for retries of its tests, with `jest.retryTimes`. */
export const fileHasRetries = (): boolean =>
  Number(Reflect.get(globalThis, Symbol.for('RETRY_TIMES'))) > 0;

/** The members that we change of the published type `TestResult`. */
export interface FileResult {
  testFilePath: string;
  failureMessage?: string | null;
  testExecError?: { message: string; stack: string };
}

/**
 * Returns the result of a test file in a worker's message to its parent, or undefined for any
 * other message. jest-worker sends it as `[type, result]`, but any position will do.
 */
export function fileResultIn(message: unknown): FileResult | undefined {
  const parts: unknown[] = Object.values(Object(message));
  return parts.find((part) => propertyOf(part, 'testFilePath')) as FileResult | undefined;
}
