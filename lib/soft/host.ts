// All that soft assertions need from outside. An entry of the package supplies it, before any use.

import type { Accumulator } from '../../binding';
import type { SafetyNet } from './safety-net';

/** A value that follows the running code through async calls. */
export interface AsyncContext<T> {
  getStore(): T | undefined;
  run<R>(value: T, fn: () => R): R;
}

export interface Host {
  asyncContext<T>(): AsyncContext<T>;
  /** Whether I/O or an interval called the running code, and not a promise or a one-off timer. */
  isInListener(): boolean;
  /** Calls back after `ms`, whatever timers a test has faked. Returns a function that cancels. */
  deadline(ms: number, callback: () => void): () => void;
  nextTurn(): Promise<void>;

  /** Keeps one batch's failures, and writes their report. */
  accumulator(limit: number): Accumulator;
  showsColour(): boolean;
  /** A value as text: for a diff with a property on each line, in `full`, or `brief`. */
  print(value: unknown, style: 'diff' | 'full' | 'brief'): string;
  /** Shows text to whoever runs the tests, past any mock of the console. */
  show(text: string): void;
  /** The text of a file that a stack names, if it can be read. */
  readSource(file: string): string | undefined;

  /** What the paths of this package's files start with, in a stack. */
  readonly ownFiles: string;
  /** Keeps those files out of the stacks that a runner reads from now on. */
  hideOwnFrames(): void;
  /** Whether `fn` has been called by a runner's code that prints an error. */
  isCalledByPrinter(fn: () => unknown): boolean;
  /** These two run none of the value's code. */
  isPromise(value: unknown): value is Promise<unknown>;
  isProxy(value: unknown): boolean;

  /**
   * Sees to it that what the net holds at the end of the test file, or the run, fails it. Called
   * whenever the net gains something, and when it has been emptied.
   */
  failRun(net: SafetyNet): void;
  /** A library's own `expect.soft` has been replaced. Its failures must still reach their tests. */
  replacedSoft(): void;
}

export let host: Host;

export function useHost(given: Host): void {
  host = given;
}
