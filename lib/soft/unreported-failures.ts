// Tracks every failure that no test or flush has taken, and every check that may yet fail. The
// fallbacks of lib/runners, lib/node and lib/browser fail the run with what is left here, so that
// no failure is lost, even with no adapter.

import { shared } from '../shared';
import type { Attempt } from './attempt';
import { FailureList } from './failure-list';
import { platform } from './platform';
import type { Scope } from './scope';
import { errorWithoutFrames } from './stand-in';

const UNFLUSHED = 'Soft assertions failed, and nobody flushed them.';

/**
 * Which failures to take.
 * - `orphaned`: those that arrived after their scope, and every scope around it, had closed.
 * - `unscoped`: also those made outside any scope, for when no test is left to flush them.
 * - `all`: also those of open scopes. Checks that are still pending are counted as failed.
 */
export type Selection = 'orphaned' | 'unscoped' | 'all';

interface TakenFailures {
  /** A sentence for the user, which says why no test or scope has reported these failures. */
  reason: string;
  failures: FailureList;
}

export class UnreportedFailures {
  /** The attempts that an adapter has started and not yet ended. */
  readonly runningAttempts = new Set<Attempt>();
  /** The scopes that hold failures or pending checks. */
  readonly scopes = new Set<Scope>();
  /** The orphaned failures, keyed by the sentence that explains them to the user. */
  private readonly orphaned = new Map<string, FailureList>();
  /** The failures that came after a test's first error, under a runner that keeps only that one. */
  private readonly surplus = new Set<TakenFailures>();
  /** Set while `take` records failures itself, so that the fallback does not call `take` again. */
  private isFailingPendingChecks = false;

  get isEmpty(): boolean {
    return this.scopes.size === 0 && this.orphaned.size === 0 && this.surplus.size === 0;
  }

  /** Returns a text such as `"a" and "b" were running`, or undefined when no test runs. */
  get runningTestsText(): string | undefined {
    const names = Array.from(this.runningAttempts, ({ name }) => JSON.stringify(name));
    if (names.length === 0) return undefined;
    return `${names.join(' and ')} ${names.length > 1 ? 'were' : 'was'} running`;
  }

  addScope(scope: Scope): void {
    this.scopes.add(scope);
    this.notifyFallback();
  }

  removeScope(scope: Scope): void {
    this.scopes.delete(scope);
  }

  /**
   * Stores failures that no open scope is left to receive.
   * @param test The name of the test that made the check, if it is known.
   * @param limit How many failures the report shows.
   * @param addTo Adds the failures to the list that it is given.
   */
  addOrphaned(
    test: string | undefined,
    limit: number,
    addTo: (failures: FailureList) => void,
  ): void {
    const owner = test === undefined ? 'its test or scope' : `its test, ${JSON.stringify(test)},`;
    const { runningTestsText } = this;
    const reason = `A soft assertion failed after ${owner} had ended.${runningTestsText ? ` ${runningTestsText}.` : ''}`;
    if (!this.orphaned.has(reason)) this.orphaned.set(reason, new FailureList(limit));
    addTo(this.orphaned.get(reason)!);
    this.notifyFallback();
  }

  /**
   * Stores failures that came after a test's first error, so that `take` returns them whatever its
   * selection. Returns a function that removes them, for when that test is retried.
   */
  addSurplus(entry: TakenFailures): () => void {
    this.surplus.add(entry);
    this.notifyFallback();
    return () => void this.surplus.delete(entry);
  }

  /**
   * Waits for the pending checks of all scopes, and fails those that outlast `settleTimeout`.
   * Returns undefined when there are none.
   */
  settle(): Promise<unknown> | undefined {
    const unsettled = [...this.scopes].filter((scope) => !scope.isSettled);
    return unsettled.length > 0 ? Promise.all(unsettled.map((it) => it.settle())) : undefined;
  }

  /** Removes and returns the selected failures. The caller must report them. */
  take(selection: Selection): TakenFailures[] {
    // The fallback asks for these at each failure.
    if (selection === 'orphaned' && this.orphaned.size + this.surplus.size === 0) return [];
    const taken = [...this.surplus];
    this.surplus.clear();
    this.isFailingPendingChecks = true;
    try {
      if (selection === 'all')
        for (const scope of [...this.scopes]) scope.failPendingChecks('when the tests ended');
    } finally {
      this.isFailingPendingChecks = false;
    }
    for (const scope of selection === 'orphaned' ? [] : [...this.scopes]) {
      const failures = selection === 'all' || scope.isRoot ? scope.take() : undefined;
      if (failures) taken.push({ reason: UNFLUSHED, failures });
    }
    for (const [reason, failures] of this.orphaned) taken.push({ reason, failures });
    this.orphaned.clear();
    if (selection === 'all') this.notifyFallback();
    return taken;
  }

  /**
   * Like `take`, but returns one error that reports everything, or undefined if there is nothing.
   */
  takeAsError(selection: Selection = 'all'): Error | undefined {
    const texts = this.take(selection).map(
      ({ reason, failures }) => `${reason}\n${failures.report()}`,
    );
    return texts.length > 0 ? errorWithoutFrames(texts.join('\n\n')) : undefined;
  }

  private notifyFallback(): void {
    if (!this.isFailingPendingChecks) platform.updateFallback(this);
  }
}

export const unreported = shared('unreported failures', () => new UnreportedFailures());
