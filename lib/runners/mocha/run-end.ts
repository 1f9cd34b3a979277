// The last moment at which a run of Mocha can be failed.

import { shared } from '../../shared';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import type { Runner } from './internals';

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
      if (event === 'suite end' && this.suite.root && args[0] === this.suite) {
        const error = unreported.takeAsError();
        run.hasEnded = true;
        const hook = error && this.suite._createHook('Soft assertions', () => {});
        if (hook) this.fail(hook, error, true);
      }
      return emit.call(this, event, ...args);
    };
    return run;
  });
}
