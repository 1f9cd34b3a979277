// The failures of one scope, and the forms in which they are thrown, printed or sent.

import type { Accumulator } from '../../binding';
import { type Failure, messageOf, propertyOf } from '../errors';
import { shared } from '../shared';
import { type FailureMeta, toFailureRecord } from './failure-record';
import { SoftAssertionError } from './error';
import { platform } from './platform';
import { labelOf, overflowText } from './plain-text';
import { isFromOwnCheck, markRecorded } from './recognise';
import { externalFramesOf } from './stack';

/**
 * Maps an error that we threw to the list that it stands for. A scope that catches such an error
 * merges that list, so that reports are never nested and no label is added twice.
 */
const listsByThrownError = shared('thrown', () => new WeakMap<object, FailureList>());

/** The errors whose message already starts with their groups. */
const labelled = shared('labelled', () => new WeakSet<object>());

export const isLabelled = (error: unknown): boolean => labelled.has(error as object);

/** Puts a label before an error's message, in its stack too. A frozen error stays as it is. */
export function prefixMessage(error: unknown, label: string): void {
  const [message, stack] = [messageOf(error), propertyOf(error, 'stack')];
  const labelled = `${label}: ${message}`;
  if (typeof error !== 'object' || error === null || !Reflect.set(error, 'message', labelled))
    return;
  if (typeof stack === 'string')
    Reflect.set(
      error,
      'stack',
      stack.replace(message, () => labelled),
    );
  // Jest replaces the message of a node:assert error whose `generatedMessage` is true.
  if (propertyOf(error, 'generatedMessage')) Reflect.set(error, 'generatedMessage', false);
}

/**
 * Failures that will be reported together. This class keeps the error objects. The accumulator,
 * which is Rust's on Node, keeps their text and writes the report.
 */
export class FailureList {
  readonly errors: unknown[] = [];
  /** The groups of each error. */
  readonly groups: (readonly string[])[] = [];
  /** For each error that is shown, a function that gives the error back its original values. */
  private readonly valueRestorers: ((() => void) | undefined)[] = [];
  private readonly accumulator: Accumulator;

  /** @param limit How many soft failures the report shows. It only counts the rest. */
  constructor(limit: number) {
    this.accumulator = platform.createAccumulator(limit);
  }

  add(error: unknown, meta: FailureMeta): void {
    const inner = listsByThrownError.get(error as object);
    if (inner) {
      listsByThrownError.delete(error as object);
      return this.merge(inner);
    }
    this.errors.push(error);
    this.groups.push(meta.groups);
    const isShown = meta.hard === true || this.accumulator.hasRoom();
    if (isShown) this.valueRestorers.push(platform.snapshotValues(error));
    this.accumulator.record(toFailureRecord(error, meta, isShown));
  }

  merge(other: FailureList): void {
    for (const error of other.errors) this.errors.push(error);
    for (const groups of other.groups) this.groups.push(groups);
    for (const restore of other.valueRestorers) this.valueRestorers.push(restore);
    this.accumulator.absorb(other.accumulator);
  }

  /** Returns the errors, with `actual` and `expected` as they were at the moment of failure. */
  restoredErrors(): unknown[] {
    for (const restore of this.valueRestorers) restore?.();
    return this.errors;
  }

  /** Returns each error with its groups, for sending to another process or thread. */
  entries(): Failure[] {
    return this.restoredErrors().map((error, index) => ({
      error,
      groups: [...this.groups[index]!],
    }));
  }

  report(): string {
    return this.accumulator.report(platform.usesColour());
  }

  /** Returns the report with a warning in place of its first line, for failures inside `warn`. */
  reportAsWarning(): string {
    return this.report().replace(/^.*\n/, 'Warning: a check failed inside warn().');
  }

  /**
   * Returns the original error if there is only one, with its groups put before its message.
   * Otherwise returns a `SoftAssertionError`.
   */
  toError(): unknown {
    if (this.errors.length !== 1) return this.toCombinedError();
    const [error] = this.toErrors();
    if (isLabelled(error)) listsByThrownError.set(error as object, this);
    return error;
  }

  toCombinedError(): SoftAssertionError {
    const error = new SoftAssertionError(this.report(), [...this.restoredErrors()], () => {
      this.restoredErrors();
      return this.accumulator.json();
    });
    // Use the first failure's stack frames. They help the user more than those of the flush.
    error.stack = [`${error.name}: ${error.message}\n`, ...externalFramesOf(this.errors[0])].join(
      '\n',
    );
    listsByThrownError.set(error, this);
    markRecorded(error);
    return error;
  }

  /**
   * For a runner that shows several errors for one test. Returns the original errors that the
   * report would show, and those of the runner's own checks, each labelled with its groups. If the
   * limit hides any, one more error follows, which counts them.
   */
  toErrors(): unknown[] {
    this.restoredErrors();
    const inReport = new Set(this.accumulator.shown().map(({ index }) => index));
    const shown = this.errors.filter((error, index) => {
      if (!inReport.has(index) && !isFromOwnCheck(error)) return false;
      const label = labelOf(this.groups[index]!);
      if (label && typeof error === 'object' && error !== null && !isLabelled(error)) {
        labelled.add(error);
        prefixMessage(error, label);
      }
      return true;
    });
    const hiddenCount = this.errors.length - shown.length;
    return hiddenCount === 0 ? shown : [...shown, errorWithoutFrames(overflowText(hiddenCount))];
  }
}

/**
 * Returns an error with no stack frames, for a message to which our own frames would add nothing.
 */
export function errorWithoutFrames(message: string): Error {
  return Object.assign(new Error(message), { stack: `Error: ${message}` });
}
