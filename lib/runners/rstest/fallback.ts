// The fallback for a worker of Rstest, whose exit code Rstest ignores. Rstest fails a file, or the
// run, if one of the clean-up functions that were registered for it throws.

import type { FallbackFactory } from '../fallback';
import { lastResort } from '../last-resort';
import { packageFolderOf } from '../runner-package';
import { rstestApi } from './internals';

const REGISTRARS = ['registerFileCleanup', 'registerWorkerCleanup'] as const;

function findMissing(): string | undefined {
  const api = rstestApi();
  return api ? REGISTRARS.find((name) => !api[name]) : 'API that we can find';
}

export const rstestFallback: FallbackFactory = (unreported) => {
  if (!rstestApi() && !(process.env.RSTEST_WORKER_ID && packageFolderOf('@rstest/core')))
    return undefined;
  const updateLastResort = lastResort(unreported, 'Rstest', findMissing);
  const report = async (): Promise<void> => {
    await unreported.settle();
    const error = unreported.takeAsError();
    if (error) throw error;
  };
  return () => {
    if (updateLastResort() || unreported.isEmpty) return true;
    // Rstest keeps these functions in sets, so registering one again does nothing. The worker's
    // clean-up is for a failure that comes after its last file.
    for (const name of REGISTRARS) rstestApi()![name](report);
    return true;
  };
};
