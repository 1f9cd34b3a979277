// Chooses how a page reports the failures that no test or flush has taken: through Vitest, through
// Mocha, or else as uncaught errors.

import { handOverFailedText, interceptWrites } from '../runners/runner-access';
import type { Mocha } from '../runners/mocha/internals';
import { reportAtRunEnd } from '../runners/mocha/run-end';
import { vitestFallback } from '../runners/vitest/fallback';
import { browserRunner, CURRENT_TASK, workerState } from '../runners/vitest/internals';
import type { FailureList } from '../soft/failure-list';
import { errorWithoutFrames } from '../soft/stand-in';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { startTimer } from './timers';

/**
 * A page has no exit to wait for, so a failure outside any scope must be flushed within this time.
 */
const FLUSH_TIMEOUT_MS = 1000;

export const page = globalThis as {
  Mocha?: Mocha;
  addEventListener?(type: string, listener: () => void): void;
};

function throwIfAny(error: Error | undefined): void {
  if (error) throw error;
}

/**
 * Throws unreported failures as uncaught errors: an orphaned one at once, one outside any scope
 * after `FLUSH_TIMEOUT_MS`, and all others when the page is left. Returns a function to call from
 * the platform's `updateFallback`.
 */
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

/**
 * Makes Vitest's runner throw the unreported failures after its files, unless `hasSeenTask`. Vitest
 * would otherwise close the page before they are thrown as uncaught errors.
 */
function failAfterVitestFiles(
  runner: { onAfterRunFiles?(...args: unknown[]): unknown },
  unreported: UnreportedFailures,
  hasSeenTask: () => boolean,
): void {
  const { onAfterRunFiles } = runner;
  runner.onAfterRunFiles = async (...args) => {
    await onAfterRunFiles?.apply(runner, args);
    const error = hasSeenTask() ? undefined : unreported.takeAsError();
    const missing = 'current task that we can find';
    if (error) throw errorWithoutFrames(handOverFailedText('Vitest', missing, error));
  };
}

/** Returns the platform's `updateFallback`. */
export function createFallback(unreported: UnreportedFailures): () => void {
  const updateUncaught = uncaughtErrorFallback(unreported);
  const updateVitest = vitestFallback(unreported);
  const vitest = workerState();
  let hasSeenTask = false;
  let watchedRunner: object | undefined;
  const update = (): void => {
    hasSeenTask ||= Boolean(vitest?.[CURRENT_TASK]);
    if (!hasSeenTask && !unreported.isEmpty && !watchedRunner) {
      watchedRunner = browserRunner();
      if (watchedRunner) failAfterVitestFiles(watchedRunner, unreported, () => hasSeenTask);
    }
    // Look for Mocha each time, because its script may load after ours. `reportAtRunEnd` has Mocha
    // report the failures when its run ends, so only later ones become uncaught errors.
    const mocha = page.Mocha?.Runner?.prototype;
    if (vitest?.[CURRENT_TASK]) updateVitest!();
    else if (!mocha || reportAtRunEnd(mocha, unreported).hasEnded) updateUncaught();
  };
  // In a browser, Vitest has no current task while it loads a file. Update again when one is set.
  if (vitest) {
    interceptWrites(vitest, CURRENT_TASK, (task) => {
      void Promise.resolve().then(update);
      return task;
    });
  }
  return update;
}
