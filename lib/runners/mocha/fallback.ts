// The fallback for a worker process of `mocha --parallel`, whose exit code Mocha ignores. Each file
// is a run of its own there, and is failed when it ends.

import { isMainScript } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { reportAtRunEnd } from './run-end';
import { mainModuleOf, type Mocha, WORKER_SCRIPT } from './internals';

/**
 * A worker exits with this code if a check failed after its last file. lib/node/fallback.ts
 * arranges that, and workers.ts looks for the code in the parent.
 */
export const WORKER_FAILURE_EXIT_CODE = 87;

export const mochaFallback: FallbackFactory = (unreported) => {
  if (!isMainScript(WORKER_SCRIPT)) return undefined;
  const mocha = require(mainModuleOf(process.argv[1]!)) as Mocha;
  reportAtRunEnd(mocha.Runner.prototype, unreported);
  return () => true;
};
