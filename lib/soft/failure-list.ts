// The failures of one scope, and the forms in which they are thrown, printed or sent.

import type { Accumulator } from '../../binding';
import type { Failure } from '../errors';
import { shared } from '../shared';
import { type FailureMeta, recordIn } from './failure-record';
import { SoftAssertionError } from './error';
import { addLabel, groupsOf, isLabelled } from './labels';
import { platform } from './platform';
import { overflowText } from './plain-text';
import { isFromOwnCheck, markRecorded } from './recognise';
import { externalFramesOf } from './stack';
import { errorWithoutFrames, isReadable, standInFor } from './stand-in';
import type { RecordedError } from './types';
import { isObject } from './value-tests';

/**
 * Maps an error that we threw to the list that it stands for. A scope that catches such an error
 * merges that list, so that reports are never nested and no label is added twice.
 */
const listsByThrownError = shared('thrown', () => new WeakMap<object, FailureList>());

/** Gives an error the property `groups`, unless it is frozen or has data of its own there. */
function defineGroups(error: unknown, groups: readonly string[]): void {
  try {
    if (!isObject(error) || Object.prototype.propertyIsEnumerable.call(error, 'groups')) return;
    // The property is not enumerable, so that no printer shows it and no deep comparison sees it.
    const definition = { value: [...groups], writable: true, configurable: true };
    Reflect.defineProperty(error, 'groups', definition);
  } catch {
    // A trap of the error has thrown.
  }
}

/**
 * Failures that will be reported together. This class keeps the error objects. The accumulator,
 * which is Rust's on Node, keeps their text and writes the report.
 */
export class FailureList {
  readonly errors: unknown[] = [];
  /** The groups of each error. */
  readonly groups: (readonly string[])[] = [];
  /** The indexes of the failures that the report may show, which depends on later failures too. */
  readonly candidates = new Set<number>();
  private readonly hardErrors = new Set<unknown>();
  /** For each of those candidates, a function that gives the error back its original values. */
  private readonly valueRestorers: ((() => void) | undefined)[] = [];
  private readonly accumulator: Accumulator;
  /** How many of the errors have been given the property `groups`. */
  private countWithGroups = 0;

  /** @param limit How many failures the report shows. It only counts the rest. */
  constructor(limit: number) {
    this.accumulator = platform.createAccumulator(limit);
  }

  add(error: unknown, meta: FailureMeta): void {
    const inner = listsByThrownError.get(error as object);
    if (inner) {
      listsByThrownError.delete(error as object);
      return this.merge(inner);
    }
    const groups = groupsOf(error, meta.groups);
    const index = this.errors.push(error) - 1;
    this.groups.push(groups);
    if (meta.hard) this.hardErrors.add(error);
    if (!recordIn(this.accumulator, error, groups === meta.groups ? meta : { ...meta, groups }))
      return;
    this.candidates.add(index);
    this.valueRestorers.push(platform.snapshotValues(error));
  }

  merge(other: FailureList): void {
    for (const error of other.errors) this.errors.push(error);
    for (const groups of other.groups) this.groups.push(groups);
    for (const error of other.hardErrors) this.hardErrors.add(error);
    for (const restore of other.valueRestorers) this.valueRestorers.push(restore);
    for (const index of this.accumulator.absorb(other.accumulator)) this.candidates.add(index);
  }

  /** Returns the errors, with `actual` and `expected` as they were at the moment of failure. */
  restoredErrors(): unknown[] {
    for (const restore of this.valueRestorers) restore?.();
    return this.errors;
  }

  /** Returns a new array of those errors, each with the property `groups`. */
  errorsWithGroups(): RecordedError[] {
    for (; this.countWithGroups < this.errors.length; this.countWithGroups++)
      defineGroups(this.errors[this.countWithGroups], this.groups[this.countWithGroups]!);
    return [...this.restoredErrors()] as RecordedError[];
  }

  /** Returns each error with its groups, for sending to another process or thread. */
  entries(): Failure[] {
    return this.restoredErrors().map((error, index) => ({
      error,
      groups: [...this.groups[index]!],
      ...(this.hardErrors.has(error) && { hard: true }),
    }));
  }

  report(): string {
    return this.accumulator.report(platform.usesColour());
  }

  /**
   * For the user's code to catch. Returns the original error if there is only one, with its groups
   * put before its message. Otherwise returns a `SoftAssertionError`.
   */
  toThrown(): unknown {
    if (this.errors.length !== 1) return this.toCombinedError();
    const [error] = this.restoredErrors();
    addLabel(error, this.groups[0]!);
    if (isLabelled(error)) listsByThrownError.set(error as object, this);
    return error;
  }

  /** Like `toThrown`, for a runner that shows one error for each test. */
  toError(): unknown {
    const thrown = this.toThrown();
    if (this.errors.length !== 1) return thrown;
    const printable = this.printableAt(0);
    if (printable !== thrown) this.standFor(printable as Error);
    return printable;
  }

  toCombinedError(): SoftAssertionError {
    const error = new SoftAssertionError(this.report(), this.errorsWithGroups(), () => {
      const json = (_: unknown, index: number): string => this.accumulator.json(index)!;
      return this.restoredErrors().map(json);
    });
    // Use the first failure's stack frames. They help the user more than those of the flush.
    error.stack = [`${error.name}: ${error.message}\n`, ...externalFramesOf(this.errors[0])].join(
      '\n',
    );
    this.standFor(error);
    return error;
  }

  /**
   * Returns the indexes of the failures that belong in a runner's list of errors: those that the
   * report shows, and those of the runner's own checks.
   */
  indexesToList(): number[] {
    const shown = new Set(this.accumulator.shown());
    const isListed = (index: number): boolean =>
      shown.has(index) || isFromOwnCheck(this.errors[index]);
    return [...this.errors.keys()].filter(isListed);
  }

  /** Returns the error that ends a runner's list if that lacks any failure. It names each kind. */
  summaryAfter(listedCount: number): Error | undefined {
    const hiddenCount = this.errors.length - listedCount;
    if (hiddenCount === 0) return undefined;
    // The last line must not end in a place, because Playwright would take it for a stack frame.
    return errorWithoutFrames(`${this.accumulator.summary()}\n${overflowText(hiddenCount)}`);
  }

  /**
   * For a runner that shows several errors for one test. Returns the errors to list, each labelled
   * with its groups, and then their summary if any is hidden.
   */
  toErrors(): unknown[] {
    this.restoredErrors();
    const seen = new Set<unknown>();
    const listed = this.indexesToList().map((index) => {
      const error = this.errors[index];
      // One error may be several failures, and Jest would show it only once.
      if (isObject(error) && seen.has(error)) return standInFor(error, this.groups[index]!);
      seen.add(error);
      return this.printableAt(index);
    });
    const summary = this.summaryAfter(listed.length);
    return summary ? [...listed, summary] : listed;
  }

  /**
   * Returns the error with its groups before its message. If reading the error throws, or its
   * message cannot be changed, returns a plain `Error` with that text instead.
   */
  private printableAt(index: number): unknown {
    const [error, groups] = [this.errors[index], this.groups[index]!];
    return isReadable(error) && addLabel(error, groups) ? error : standInFor(error, groups);
  }

  /** Makes a scope that catches `error` merge this list. */
  private standFor(error: Error): void {
    listsByThrownError.set(error, this);
    markRecorded(error);
  }
}
