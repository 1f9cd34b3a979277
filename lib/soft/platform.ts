// Everything that lib/soft needs from Node or a browser. Each entry that uses lib/soft first loads
// lib/node/platform.ts or lib/browser/platform.ts, which calls `setPlatform`.

import type { Accumulator } from '../../binding';
import type { Context } from './context';
import type { SplitStack } from './stack';
import type { UnreportedFailures } from './unreported-failures';

/** Maps each `Recorder` (recorder.ts) to its context for the running code. */
export type Contexts = ReadonlyMap<object, Context>;

/** Carries contexts through async calls. On Node this is an `AsyncLocalStorage`. */
export interface AsyncContext {
  getStore(): Contexts | undefined;
  /** If `fn` returns a promise, the result may be another promise with the same outcome. */
  run<R>(contexts: Contexts, fn: () => R): R;
}

/** The optional members exist only on Node. */
export interface Platform {
  createAsyncContext(): AsyncContext;
  /**
   * Whether the running code was called by I/O or an interval, not by a promise or one-off timer.
   */
  isInIoOrIntervalCallback?(): boolean;
  /** Calls back after `ms`, whatever timers a test has faked. Returns a function that cancels. */
  startTimer(ms: number, callback: () => void): () => void;
  /** Resolves in a later turn of the event loop, after all microtasks that are queued. */
  nextTurn(): Promise<void>;

  /** Returns an accumulator, which stores the text of some failures and writes their report. */
  createAccumulator(limit: number): Accumulator;
  usesColour(): boolean;
  /**
   * Takes a snapshot of the error's `actual` and `expected`, and returns a function that sets
   * those properties to their values at the time. Returns undefined where there are no snapshots.
   */
  snapshotValues(error: unknown): (() => void) | undefined;
  /**
   * Returns a value as text. `diff` puts each property on a line of its own, `full` is the usual
   * form, and `brief` fits into a message about a bad argument. The work has a fixed limit, and
   * this never throws.
   */
  formatValue(value: unknown, style: 'diff' | 'full' | 'brief'): string;
  /** Prints text for the user, even if a test has mocked the console. */
  printMessage(text: string): void;
  /** Corrects an error of `assert.ok` that quotes our call of that function, and not the user's. */
  fixAssertOkMessage?(error: Error): void;

  /**
   * Returns `error.stack` in two parts, if it had not been formatted and an earlier error had the
   * same frames. Otherwise returns undefined.
   */
  readCachedStack?(error: unknown): SplitStack | undefined;
  /** Returns the path of a `file:` URL, or the URL itself if it has no path on this system. */
  toPath?: (url: string) => string;
  /** Whether a line of a stack is in this package's code. */
  isOwnFrame(frame: string): boolean;
  /**
   * Keeps this package's stack frames out of stacks that are formatted from now on. In a browser,
   * it does so only under Vitest with an adapter.
   */
  hideOwnFrames(): void;
  /**
   * Keeps Node, Jest and Playwright from printing each of `error.errors` after the error's message,
   * which already reports them.
   */
  hideErrorsFromPrinters?(error: Error & { errors: unknown }): void;
  /** Neither `isPromise` nor `isProxy` reads a property of the value, which could run its code. */
  isPromise(value: unknown): value is Promise<unknown>;
  isProxy?(value: unknown): boolean;

  /**
   * Makes sure that the failures which are still unreported at the end of the test file, or of the
   * run, fail that file or run. It is called whenever `unreported` gains a failure or a pending
   * check, and after everything has been taken from `unreported`.
   */
  updateFallback(unreported: UnreportedFailures): void;
  /**
   * Called when `withSoft` replaces a library's own `expect.soft`. Playwright's fails its test with
   * no adapter set up. So that ours does too, the platform then loads the adapter for Playwright.
   */
  onSoftReplaced?(): void;
  /**
   * Whether the process may be the worker of a runner that has an `expect.soft` and that we do not
   * know. Such a runner may ignore the exit code, with which the fallback fails the run.
   */
  mayBeUnderUnknownRunner?: boolean;
  /** Whether `thrown` is what a runner throws to skip the running test. */
  isSkipSignal(thrown: unknown): boolean;
  /**
   * Defers any call of `context.skip()`, because node:test ignores the failure of a skipped test.
   * Returns a function that makes the call or drops it, or undefined under any other runner.
   * @param context The first argument of a test's function, which is node:test's `t`.
   */
  deferSkip?(context: unknown): ((isAllowed: boolean) => void) | undefined;
}

export let platform: Platform;

export function setPlatform(given: Platform): void {
  platform = given;
}
