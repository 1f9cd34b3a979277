// The fallback for a process or thread of Vitest on Node. Vitest ends its workers without letting
// their exit handlers run, so the last resort takes over if the worker's state has changed.

import type { FallbackFactory } from '../fallback';
import { lastResort } from '../last-resort';
import { packageFolderOf } from '../runner-package';
import { vitestFallback } from './fallback';
import { CURRENT_TASK, workerState } from './internals';

function findMissing(): string | undefined {
  const state = workerState();
  if (!state) return 'worker state that we can find';
  // Vitest creates this field when it begins to load the worker's first file.
  return CURRENT_TASK in state ? undefined : `${CURRENT_TASK} task in its worker state`;
}

export const vitestWorkerFallback: FallbackFactory = (unreported) => {
  if (!workerState() && !(process.env.VITEST_WORKER_ID && packageFolderOf('vitest')))
    return undefined;
  const updateLastResort = lastResort(unreported, 'Vitest', findMissing);
  // A module that is loaded before the state exists, such as an environment, may load this package.
  let update = vitestFallback(unreported);
  return () => updateLastResort() || ((update ??= vitestFallback(unreported))?.() ?? true);
};
