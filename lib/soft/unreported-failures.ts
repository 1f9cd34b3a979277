// Knows of every failure that nobody has taken, and every check that may yet fail, so that the host
// can fail the run with them.

import { shared } from '../shared';
import type { Attempt } from './attempt';
import { errorWithoutFrames, FailureList } from './failure-list';
import { platform } from './platform';
import type { Scope } from './scope';

const UNFLUSHED = 'Soft assertions failed, and nobody flushed them.';

/**
 * - `late`: failures whose scope had closed.
 * - `unscoped`: also those outside any scope, for when no test is left to flush them.
 * - `all`: also those of open scopes, and the checks that are still running.
 */
export type Selection = 'orphaned' | 'unscoped' | 'all';

interface TakenFailures {
  /** A sentence for the user, which says why no test or scope has reported these failures. */
  reason: string;
  failures: FailureList;
}

export class UnreportedFailures {
  /** The tests that an adapter is running. */
  readonly runningAttempts = new Set<Attempt>();
  /** Those with failures or pending checks. */
  readonly scopes = new Set<Scope>();
  /** By the sentence that explains them. */
  private readonly orphaned = new Map<string, FailureList>();
  private isFailingPendingChecks = false;

  get isEmpty(): boolean {
    return this.scopes.size === 0 && this.orphaned.size === 0;
  }

  /** Such as `"a" and "b" were running`. */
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

  /** For failures that no scope is left to take. `fill` adds them to a batch. */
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

  /** Waits for the checks of all scopes. Nothing if none is pending. */
  settle(): Promise<unknown> | undefined {
    const unsettled = [...this.scopes].filter((scope) => !scope.isSettled);
    return unsettled.length > 0 ? Promise.all(unsettled.map((it) => it.settle())) : undefined;
  }

  /** Gives up batches, each with why it is here. The caller must report what it gets. */
  take(selection: Selection): TakenFailures[] {
    const taken: TakenFailures[] = [];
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

  /** The same, as one error. */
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
