// The fallback for a worker of Rstest, whose exit code Rstest ignores. Rstest fails a file, or the
// run, if one of the clean-up functions that were registered for it throws.

import type { FallbackFactory } from '../fallback';
import { assertHasMembers } from '../runner-access';
import { rstestApi } from './internals';

export const rstestFallback: FallbackFactory = (unreported) => {
  if (!rstestApi()) return undefined;
  const report = async (): Promise<void> => {
    await unreported.settle();
    const error = unreported.takeAsError();
    if (error) throw error;
  };
  return () => {
    if (unreported.isEmpty) return true;
    const api = rstestApi()!;
    assertHasMembers('rstest', api, ['registerFileCleanup', 'registerWorkerCleanup']);
    // Rstest keeps these functions in sets, so registering one again does nothing. The second is for
    // a failure that comes after the worker's last file.
    api.registerFileCleanup(report);
    api.registerWorkerCleanup(report);
    return true;
  };
};
