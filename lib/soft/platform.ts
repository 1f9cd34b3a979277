// All that soft assertions need from outside. An entry of the package supplies it, before any use.

import type { Accumulator } from '../../binding';
import type { Context } from './context';
import type { UnreportedFailures } from './unreported-failures';

/** The context that each instance has for the running code. */
export type Contexts = ReadonlyMap<object, Context>;

/** Carries contexts through async calls. */
export interface AsyncContext {
  getStore(): Contexts | undefined;
  /** For a promise from `fn`, it may give another with the same outcome. */
  run<R>(contexts: Contexts, fn: () => R): R;
}

export interface Platform {
  createAsyncContext(): AsyncContext;
  /** Whether I/O or an interval called the running code, and not a promise or a one-off timer. */
  isInListener?(): boolean;
  /** Calls back after `ms`, whatever timers a test has faked. Returns a function that cancels. */
  startTimer(ms: number, callback: () => void): () => void;
  nextTurn(): Promise<void>;

  /** Keeps one batch's failures, and writes their report. */
  createAccumulator(limit: number): Accumulator;
  usesColour(): boolean;
  /** Returns a function that gives the error its values back as they are now. */
  snapshotValues(error: unknown): (() => void) | undefined;
  /** A value as text: for a diff with a property on each line, in `full`, or `brief`. */
  formatValue(value: unknown, style: 'diff' | 'full' | 'brief'): string;
  /** Shows text to whoever runs the tests, past any mock of the console. */
  printMessage(text: string): void;
  /** Takes our source out of the message of an error that a library made when we called it. */
  fixAssertOkMessage?(error: Error): void;

  /** Whether a line of a stack is in this package's code. */
  isOwnFrame(frame: string): boolean;
  /** Keeps such frames out of the stacks that a runner reads from now on. */
  hideOwnFrames(): void;
  /** Keeps a printer from showing each of the `errors` again, after the message that holds them. */
  hideErrorsFromPrinters?(error: Error & { errors: unknown }): void;
  /** These two run none of the value's code. */
  isPromise(value: unknown): value is Promise<unknown>;
  isProxy?(value: unknown): boolean;

  /**
   * Sees to it that what the net holds at the end of the test file, or the run, fails it. Called
   * whenever the net gains something, and when it has been emptied.
   */
  updateFallback(unreported: UnreportedFailures): void;
  /** A library's own `expect.soft` has been replaced. Its failures must still reach their tests. */
  onSoftReplaced?(): void;
  /** Whether `thrown` is what a runner throws to skip the running test. */
  isSkipSignal(thrown: unknown): boolean;
  /** Holds back a skip of the test with this context. Returns a function that makes it, or not. */
  deferSkip?(context: unknown): ((isAllowed: boolean) => void) | undefined;
}

export let platform: Platform;

export function setPlatform(given: Platform): void {
  platform = given;
}
