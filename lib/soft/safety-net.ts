// Knows of every failure that nobody has taken, and every check that may yet fail, so that the host
// can fail the run with them.

import { shared } from '../shared';
import { bareError, FailureList } from './failure-list';
import { host } from './host';
import type { Scope } from './scope';

const UNFLUSHED = 'Soft assertions failed, and nobody flushed them.';

/**
 * - `late`: failures whose scope had closed.
 * - `unscoped`: also those outside any scope, for when no test is left to flush them.
 * - `all`: also those of open scopes, and the checks that are still running.
 */
export type Portion = 'late' | 'unscoped' | 'all';

export class SafetyNet {
  /** The tests that an adapter is running. */
  readonly running = new Set<{ readonly name: string }>();
  /** Those with failures or pending checks. */
  readonly scopes = new Set<Scope>();
  /** By the sentence that explains them. */
  private readonly late = new Map<string, FailureList>();
  private taking = false;

  get isEmpty(): boolean {
    return this.scopes.size === 0 && this.late.size === 0;
  }

  /** Such as `"a" and "b" were running`. */
  get whatRuns(): string | undefined {
    const names = Array.from(this.running, ({ name }) => JSON.stringify(name));
    if (names.length === 0) return undefined;
    return `${names.join(' and ')} ${names.length > 1 ? 'were' : 'was'} running`;
  }

  watch(scope: Scope): void {
    this.scopes.add(scope);
    this.alert();
  }

  forget(scope: Scope): void {
    this.scopes.delete(scope);
  }

  /** For failures that no scope is left to take. `fill` adds them to a batch. */
  holdLate(test: string | undefined, limit: number, fill: (batch: FailureList) => void): void {
    const owner = test === undefined ? 'its test or scope' : `its test, ${JSON.stringify(test)},`;
    const { whatRuns } = this;
    const why = `A soft assertion failed after ${owner} had ended.${whatRuns ? ` ${whatRuns}.` : ''}`;
    if (!this.late.has(why)) this.late.set(why, new FailureList(limit));
    fill(this.late.get(why)!);
    this.alert();
  }

  /** Waits for the checks of all scopes. Nothing if none is pending. */
  settle(): Promise<unknown> | undefined {
    const unsettled = [...this.scopes].filter((scope) => !scope.isSettled);
    return unsettled.length > 0 ? Promise.all(unsettled.map((it) => it.settle())) : undefined;
  }

  /** Gives up batches, each with why it is here. The caller must report what it gets. */
  take(portion: Portion): [why: string, batch: FailureList][] {
    const taken: [string, FailureList][] = [];
    this.taking = true;
    try {
      if (portion === 'all')
        for (const scope of [...this.scopes]) scope.giveUp('when the tests ended');
    } finally {
      this.taking = false;
    }
    for (const scope of portion === 'late' ? [] : [...this.scopes]) {
      const batch = portion === 'all' || scope.isRoot ? scope.take() : undefined;
      if (batch) taken.push([UNFLUSHED, batch]);
    }
    taken.push(...this.late);
    this.late.clear();
    if (portion === 'all') this.alert();
    return taken;
  }

  /** The same, as one error. */
  drain(portion: Portion = 'all'): Error | undefined {
    const texts = this.take(portion).map(([why, batch]) => `${why}\n${batch.report()}`);
    return texts.length > 0 ? bareError(texts.join('\n\n')) : undefined;
  }

  private alert(): void {
    if (!this.taking) host.failRun(this);
  }
}

export const safetyNet = shared('safety net', () => new SafetyNet());
