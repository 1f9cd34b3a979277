// Fails a file in a worker of `mocha --parallel`, whose exit code Mocha ignores.

import { isMainScript } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { reportAtRunEnd } from './run-end';
import { mainModuleOf, type Mocha, WORKER_SCRIPT } from './internals';

/** A worker exits with this for failures after its last file. The adapter looks for it. */
export const WORKER_FAILURE_EXIT_CODE = 87;

export const mochaFallback: FallbackFactory = (unreported) => {
  if (!isMainScript(WORKER_SCRIPT)) return undefined;
  const mocha = require(mainModuleOf(process.argv[1]!)) as Mocha;
  reportAtRunEnd(mocha.Runner.prototype, unreported);
  return () => true;
};
