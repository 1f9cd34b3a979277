// The fallback for a worker process of `mocha --parallel`, whose exit code Mocha ignores. Each file
// is a run of its own there, and is failed when it ends.

import { isMainScript } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { lastResort } from '../last-resort';
import { packageFolderOf } from '../runner-package';
import { reportAtRunEnd } from './run-end';
import { mainModuleOf, type Mocha, type Runner, WORKER_SCRIPT } from './internals';

/**
 * A worker exits with this code if a check failed after its last file. lib/node/fallback.ts
 * arranges that, and workers.ts looks for the code in the parent.
 */
export const WORKER_FAILURE_EXIT_CODE = 87;

/** Returns the prototype of the `Runner` that the module `id` exports, if it can be loaded. */
function loadRunner(id: string): Runner | undefined {
  try {
    return (require(id) as Mocha).Runner.prototype;
  } catch {
    return undefined;
  }
}

export const mochaFallback: FallbackFactory = (unreported) => {
  const isKnownScript = isMainScript(WORKER_SCRIPT);
  // The worker has loaded this module already, whereas the package's entry may be an ES module.
  let runner = isKnownScript ? loadRunner(mainModuleOf(process.argv[1]!)) : undefined;
  if (!runner) {
    const folder = process.env.MOCHA_WORKER_ID && process.send && packageFolderOf('mocha');
    if (!folder && !isKnownScript) return undefined;
    if (folder) runner = loadRunner(folder);
  }
  const run = runner ? reportAtRunEnd(runner, unreported) : { missing: 'Runner that we can load' };
  const updateLastResort = lastResort(unreported, 'Mocha', () => run.missing);
  return () => {
    updateLastResort();
    return true;
  };
};
