// The private parts of Mocha that the adapter and the fallback use. No other file names them.
// Each name was found in 11.8.0 and 12.0.3, unless its comment gives other versions.

import type { AnyFunction } from '../../soft/test-function';
import { unsupportedRunnerError } from '../runner-access';

/** The main script of a worker process of `--parallel`: worker.js in 11.8.0, .cjs in 12.0.3. */
export const WORKER_SCRIPT = /\/mocha\/lib\/nodejs\/worker\.c?js$/;

/** Returns the path of the main module of the Mocha whose script matches `WORKER_SCRIPT`. */
export const mainModuleOf = (workerScript: string): string =>
  workerScript.replace(/nodejs[\\/]worker(?=\.c?js$)/, 'mocha');

/** The class of what `this.skip()` throws: the first name in 11.8.0, the second in 12.0.3. */
export const SKIP_ERROR_NAMES = ['Pending', 'PendingError'];

/** The method of `Runnable` that calls the user's function, and calls back with its error. */
export const RUN = 'run';
/** The method of `Runnable` that returns how often the test may be retried. */
export const RETRIES = 'retries';
/** The method of `Runner` that reports the failure of a test or hook. */
export const FAIL = 'fail';
/** The method of `Runner` that runs the current suite's hooks of one type. */
export const RUN_SUITE_HOOKS = 'hook';
/** The type that `RUN_SUITE_HOOKS` is given for a suite's `after` hooks. */
export const AFTER_ALL = 'afterAll';
/** The method of `Runner` that runs all `beforeEach` hooks of the current test. */
export const RUN_BEFORE_EACH_HOOKS = 'hookDown';
/** The method of `Runner` that runs all `afterEach` hooks of the current test. */
export const RUN_AFTER_EACH_HOOKS = 'hookUp';

export type Callback = (error?: unknown, ...rest: unknown[]) => void;

/** Mocha's base class of tests and hooks. `titlePath` is public. */
export interface Runnable {
  type: 'test' | 'hook';
  fn?: AnyFunction;
  /** The test is skipped. */
  pending: boolean;
  state?: string;
  err?: unknown;
  titlePath(): string[];
  [RETRIES](): number;
  [RUN](callback: Callback): unknown;
}

interface Suite {
  root: boolean;
  _createHook(title: string, fn: () => void): Runnable;
}

/** Mocha's class that runs the suites. `emit`, and the events that it sends, are public. */
export interface Runner {
  suite: Suite;
  test?: Runnable;
  emit(event: string, ...args: unknown[]): boolean;
  [FAIL](runnable: Runnable, error: unknown, evenIfSkipped?: boolean): void;
  [RUN_SUITE_HOOKS](type: string, callback: Callback): void;
  [RUN_BEFORE_EACH_HOOKS](type: string, callback: Callback): void;
  [RUN_AFTER_EACH_HOOKS](type: string, callback: Callback): void;
}

export interface Mocha {
  Runnable: { new (): Runnable; prototype: Runnable };
  Runner: { prototype: Runner };
}

export const kindOf = (runnable: Runnable): 'test' | 'hook' => runnable.type;
export const currentTestOf = (runner: Runner): Runnable | undefined => runner.test;

/** Returns the suite that is running if it is the root suite, and otherwise undefined. */
export const runningRootSuiteOf = ({ suite }: Runner): Suite | undefined =>
  suite?.root ? suite : undefined;

/** Returns the name of a member that is needed to fail the root suite, if Mocha lacks one. */
export function findMissingAtRunEnd(runner: Runner): string | undefined {
  if (!(FAIL in runner)) return FAIL;
  if (!runner.suite) return 'suite';
  return ['root', '_createHook'].find((key) => !(key in runner.suite));
}

/** Returns a hook that never runs, so that a failure can be reported under its title. */
export const createEmptyHook = (suite: Suite, title: string): Runnable =>
  suite._createHook(title, () => {});

/** Reports the failure of a test or hook, even of one that has been skipped. */
export function reportFailure(runner: Runner, runnable: Runnable, error: unknown): void {
  runner[FAIL](runnable, error, true);
}

/**
 * Fails the run, and returns true, if the test that is about to start cannot be adapted. An error
 * that was thrown at that point would make Mocha end the run in silence, and with exit code 0.
 */
export function failIfUnsupported(runner: Runner): boolean {
  const missing = runner.test ? ['pending', 'type'].find((key) => !(key in runner.test!)) : 'test';
  if (!missing) return false;
  const error = unsupportedRunnerError('mocha', missing);
  reportFailure(runner, createEmptyHook(runner.suite, 'Soft assertions'), error);
  return true;
}

export function clearSkip(test: Runnable): void {
  test.pending = false;
}

/** Changes the state that `afterEach` hooks read from passed to failed. It reports nothing. */
export function revokePass(test: Runnable): void {
  if (test.state === 'passed') test.state = 'failed';
}

/** Sets the error that `afterEach` hooks read. It reports nothing. */
export function setError(test: Runnable, error: unknown): void {
  test.err = error;
}

export function clearError(test: Runnable): void {
  delete test.err;
}

/** Replaces the user's function of a test or hook with what `wrap` returns for that function. */
export function wrapFunctionOf(runnable: Runnable, wrap: (fn: AnyFunction) => AnyFunction): void {
  runnable.fn &&= wrap(runnable.fn);
}
