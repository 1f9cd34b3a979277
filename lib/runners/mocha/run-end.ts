// Fails a run of Mocha at the last moment when that is possible: the end of its root suite. The
// adapter and the fallbacks for Mocha share this code.

import { shared } from '../../shared';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { createEmptyHook, reportFailure, type Runner, runningRootSuiteOf } from './internals';

/**
 * Patches `Runner` to report all unreported failures when the root suite ends, as the failure of a
 * hook. Only the first call patches. The returned object says whether that moment has passed.
 */
export function reportAtRunEnd(
  prototype: Runner,
  unreported: UnreportedFailures,
): { readonly hasEnded: boolean } {
  return shared('mocha run', () => {
    const run = { hasEnded: false };
    const { emit } = prototype;
    prototype.emit = function (event, ...args) {
      if (event === 'start') run.hasEnded = false;
      const rootSuite = event === 'suite end' ? runningRootSuiteOf(this) : undefined;
      if (rootSuite && args[0] === rootSuite) {
        const error = unreported.takeAsError();
        run.hasEnded = true;
        if (error) reportFailure(this, createEmptyHook(rootSuite, 'Soft assertions'), error);
      }
      return emit.call(this, event, ...args);
    };
    return run;
  });
}
