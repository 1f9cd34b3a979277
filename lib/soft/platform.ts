// Everything that lib/soft needs from Node or a browser. Each entry that uses lib/soft first loads
// lib/node/platform.ts or lib/browser/platform.ts, which calls `setPlatform`.

import type { Accumulator } from '../../binding';
import type { Context } from './context';
import type { UnreportedFailures } from './unreported-failures';

/** Maps each `Recorder` to its context for the running code. */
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

  /** Returns an accumulator, which stores the text of one `FailureList` and writes its report. */
  createAccumulator(limit: number): Accumulator;
  usesColour(): boolean;
  /**
   * Takes a snapshot of the error's `actual` and `expected`, and returns a function that sets
   * those properties to their values at the time. Returns undefined where there are no snapshots.
   */
  snapshotValues(error: unknown): (() => void) | undefined;
  /**
   * Returns a value as text. `diff` puts each property on a line of its own, `full` is the usual
   * form, and `brief` fits into a message about a bad argument.
   */
  formatValue(value: unknown, style: 'diff' | 'full' | 'brief'): string;
  /** Prints text for the user, even if a test has mocked the console. */
  printMessage(text: string): void;
  /** Corrects an error of `assert.ok` that quotes our call of that function, and not the user's. */
  fixAssertOkMessage?(error: Error): void;

  /** Whether a line of a stack is in this package's code. */
  isOwnFrame(frame: string): boolean;
  /** Keeps this package's stack frames out of every stack that is formatted from now on. */
  hideOwnFrames(): void;
  /** Keeps printers from showing each of the `errors` again, after the message that holds them. */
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
   * Called when `withSoft` replaces a library's own `expect.soft`. The replaced function fails its
   * test with no adapter set up, so ours must do the same.
   */
  onSoftReplaced?(): void;
  /** Whether `thrown` is what a runner throws to skip the running test. */
  isSkipSignal(thrown: unknown): boolean;
  /**
   * Defers any skip of the test that was given `context` as its argument. Returns a function that
   * makes the skip or drops it. Returns undefined under a runner that needs no deferral.
   */
  deferSkip?(context: unknown): ((isAllowed: boolean) => void) | undefined;
}

export let platform: Platform;

export function setPlatform(given: Platform): void {
  platform = given;
}
