// Finds who can fail the run from a page: Vitest, Mocha, or whoever hears of uncaught errors.

import { interceptWrites } from '../runners/runner-access';
import type { Mocha } from '../runners/mocha/internals';
import { reportAtRunEnd } from '../runners/mocha/run-end';
import { vitestFallback } from '../runners/vitest/fallback';
import { CURRENT_TASK, workerState } from '../runners/vitest/internals';
import type { FailureList } from '../soft/failure-list';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { startTimer } from './timers';

/** A page has no end to wait for. A failure outside any scope has this long to be flushed. */
const FLUSH_TIMEOUT_MS = 1000;

export const page = globalThis as {
  Mocha?: Mocha;
  addEventListener?(type: string, listener: () => void): void;
};

function throwIfAny(error: Error | undefined): void {
  if (error) throw error;
}

/** Makes uncaught errors of what the net holds. Returns the function to call when that changes. */
function uncaughtErrorFallback(unreported: UnreportedFailures): () => void {
  const listsWithTimer = new WeakSet<FailureList>();
  page.addEventListener?.('pagehide', () => throwIfAny(unreported.takeAsError()));
  return () => {
    if (!unreported.isEmpty) startTimer(0, () => throwIfAny(unreported.takeAsError('orphaned')));
    for (const scope of unreported.scopes) {
      const failures = scope.peek();
      if (!failures || !scope.isRoot || listsWithTimer.has(failures)) continue;
      listsWithTimer.add(failures);
      startTimer(FLUSH_TIMEOUT_MS, () => {
        if (scope.peek() === failures) throwIfAny(unreported.takeAsError('unscoped'));
      });
    }
  };
}

/** Returns the function to call whenever the net changes. */
export function createFallback(unreported: UnreportedFailures): () => void {
  const updateUncaught = uncaughtErrorFallback(unreported);
  const updateVitest = vitestFallback(unreported);
  const vitest = workerState();
  const update = (): void => {
    // Mocha's script may come after ours.
    const mocha = page.Mocha?.Runner?.prototype;
    if (vitest?.[CURRENT_TASK]) updateVitest!();
    else if (!mocha || reportAtRunEnd(mocha, unreported).hasEnded) updateUncaught();
  };
  // In a browser, Vitest has no current file while it loads one.
  if (vitest) {
    interceptWrites(vitest, CURRENT_TASK, (task) => {
      void Promise.resolve().then(update);
      return task;
    });
  }
  return update;
}
