// Vitest and Playwright put the failure of their own `expect.soft` in the test's list of errors at
// once. This file does the same for every soft failure, so that all of them keep their order.

import { propertyOf } from '../errors';
import type { FailureList } from './failure-list';
import { forceProperty, isLabelled, isLabelledWith, prefixMessage } from './labels';
import { labelOf } from './plain-text';
import { isFromOwnCheck } from './recognise';
import { isReadable, standInFor } from './stand-in';
import { isObject } from './value-tests';

/**
 * Adds a copy of the error, as it is now, to the runner's list of one test's errors. Returns a
 * function that removes that copy, for a failure that the user takes with `flush`, or that turns
 * out to be hidden.
 */
export type ListError = (error: unknown) => () => void;

/**
 * Calls `fn` with the error, while its message starts with its groups. Afterwards the error is as
 * it was, even if `fn` has changed it, because the user may still get it from `failures` or
 * `flush`. An error that cannot be read or labelled is replaced with a stand-in.
 */
export function withLabel<T>(error: unknown, groups: readonly string[], fn: (it: unknown) => T): T {
  const needsLabel = groups.length > 0 && !isLabelledWith(error, groups);
  if (!isObject(error)) return fn(needsLabel ? standInFor(error, groups) : error);
  if (!isReadable(error) || (needsLabel && isLabelled(error))) return fn(standInFor(error, groups));
  const keys = new Set([...Object.getOwnPropertyNames(error), 'message']);
  const saved = new Map(Array.from(keys, (key) => [key, propertyOf(error, key)]));
  try {
    const isReady = !needsLabel || prefixMessage(error, labelOf(groups));
    return fn(isReady ? error : standInFor(error, groups));
  } finally {
    for (const key of Object.getOwnPropertyNames(error)) {
      if (!saved.has(key)) Reflect.deleteProperty(error, key);
      else if (!Object.is(propertyOf(error, key), saved.get(key)))
        forceProperty(error, key, saved.get(key));
    }
  }
}

/** Keeps a runner's list of errors in step with the failures that one attempt's scope holds. */
export class ErrorMirror {
  private failures: FailureList | undefined;
  /** Maps the index of each listed failure to the function that removes it. */
  private removers = new Map<number, () => void>();
  /** How many of the scope's failures have been listed or hidden. */
  private seenCount = 0;

  constructor(private readonly listError: ListError) {}

  /** Lists those of the new failures that a report may show. */
  update(failures: FailureList): void {
    this.failures = failures;
    while (this.seenCount < failures.errors.length) {
      const index = this.seenCount++;
      const error = failures.errors[index];
      if (failures.candidates.has(index) || isFromOwnCheck(error))
        this.removers.set(index, withLabel(error, failures.groups[index]!, this.listError));
    }
  }

  /** Removes the listed failures, because someone has taken them from the scope to report them. */
  withdraw(): void {
    for (const remove of [...this.removers.values()].reverse()) remove();
    this.reset();
  }

  /**
   * Leaves the runner with the failures that a report would show, for good, and with their summary
   * if any is hidden.
   */
  commit(): void {
    const kept = new Set(this.failures?.indexesToList());
    // The summary is added first, because a runner's test passes again once its list is empty.
    const summary = this.failures?.summaryAfter(kept.size);
    if (summary) this.listError(summary);
    for (const [index, remove] of this.removers) if (!kept.has(index)) remove();
    this.reset();
  }

  private reset(): void {
    this.failures = undefined;
    this.removers = new Map();
    this.seenCount = 0;
  }
}
