// Vitest and Playwright put the failure of their own `expect.soft` in the test's list of errors at
// once. This file does the same for every soft failure, so that all of them keep their order.

import { propertyOf } from '../errors';
import { errorWithoutFrames, type FailureList, isLabelled, prefixMessage } from './failure-list';
import { labelOf, overflowText } from './plain-text';
import { isFromOwnCheck } from './recognise';

/**
 * Adds a copy of the error, as it is now, to the runner's list of one test's errors. Returns a
 * function that removes that copy, for a failure that the user takes with `flush`.
 */
export type ListError = (error: unknown) => () => void;

/**
 * Calls `fn` while the error's message starts with its groups. Afterwards the error is as it was,
 * even if `fn` has changed it, because the user may still get it from `failures` or `flush`.
 */
export function withLabel<T>(error: unknown, groups: readonly string[], fn: () => T): T {
  if (typeof error !== 'object' || error === null) return fn();
  const keys = new Set([...Object.getOwnPropertyNames(error), 'message']);
  const saved = new Map(Array.from(keys, (key) => [key, propertyOf(error, key)]));
  try {
    if (groups.length > 0 && !isLabelled(error)) prefixMessage(error, labelOf(groups));
    return fn();
  } finally {
    for (const key of Object.getOwnPropertyNames(error)) {
      if (!saved.has(key)) Reflect.deleteProperty(error, key);
      else if (!Object.is(propertyOf(error, key), saved.get(key)))
        Reflect.set(error, key, saved.get(key));
    }
  }
}

/** Keeps a runner's list of errors in step with the failures that one attempt's scope holds. */
export class ErrorMirror {
  /** For each listed failure that the scope still holds, the function that removes it. */
  private removers: (() => void)[] = [];
  /** How many of the scope's failures have been listed or hidden. */
  private seenCount = 0;
  private hiddenCount = 0;

  /** @param limit Returns the option `reportLimit`, which a test may change. */
  constructor(
    private readonly listError: ListError,
    private readonly limit: () => number,
  ) {}

  /** Lists the failures that are new since the last call. */
  update(failures: FailureList): void {
    while (this.seenCount < failures.errors.length) {
      const index = this.seenCount++;
      const error = failures.errors[index];
      if (index >= this.limit() && !isFromOwnCheck(error)) this.hiddenCount++;
      else
        this.removers.push(withLabel(error, failures.groups[index]!, () => this.listError(error)));
    }
  }

  /** Removes the listed failures, because someone has taken them from the scope to report them. */
  withdraw(): void {
    for (const remove of this.removers.reverse()) remove();
    this.reset();
  }

  /** Leaves the listed failures with the runner for good, and adds the count of the hidden ones. */
  commit(): void {
    if (this.hiddenCount > 0) this.listError(errorWithoutFrames(overflowText(this.hiddenCount)));
    this.reset();
  }

  private reset(): void {
    this.removers = [];
    this.seenCount = this.hiddenCount = 0;
  }
}
