// The last moment at which a run of Mocha can be failed.

import { shared } from '../../shared';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { createEmptyHook, reportFailure, type Runner, runningRootSuiteOf } from './internals';

/** Reports what the net holds when the root suite ends, as the failure of a hook. */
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
