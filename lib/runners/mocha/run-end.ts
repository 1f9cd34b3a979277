// Fails a run of Mocha at the last moment when that is possible: the end of its root suite. The
// adapter and the fallbacks for Mocha share this code.

import { shared } from '../../shared';
import { platform } from '../../soft/platform';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import {
  createEmptyHook,
  findMissingAtRunEnd,
  reportFailure,
  type Runner,
  runningRootSuiteOf,
} from './internals';

interface Run {
  /** The moment at which the run can be failed has passed. */
  hasEnded: boolean;
  /** What Mocha lacked, if the run has ended without being given the unreported failures. */
  missing?: string;
}

/**
 * Patches `Runner` to report all unreported failures when the root suite ends, as the failure of a
 * hook. Only the first call patches.
 */
export function reportAtRunEnd(prototype: Runner, unreported: UnreportedFailures): Readonly<Run> {
  return shared('mocha run', () => {
    const run: Run = { hasEnded: false };
    const { emit } = prototype;
    prototype.emit = function (event, ...args) {
      if (event === 'start') run.hasEnded = false;
      const rootSuite = event === 'suite end' ? runningRootSuiteOf(this) : undefined;
      if (rootSuite && args[0] === rootSuite && !findMissingAtRunEnd(this)) {
        const error = unreported.takeAsError();
        run.hasEnded = true;
        if (error) reportFailure(this, createEmptyHook(rootSuite, 'Soft assertions'), error);
      }
      if (event === 'end' && !run.hasEnded) {
        run.hasEnded = true;
        run.missing = findMissingAtRunEnd(this);
        platform.updateFallback(unreported);
      }
      return emit.call(this, event, ...args);
    };
    return run;
  });
}
