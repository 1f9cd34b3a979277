// The last moment at which a run of Mocha can be failed.

import { shared } from '../../shared';
import type { SafetyNet } from '../../soft/safety-net';
import type { Runner } from './internals';

/** Reports what the net holds when the root suite ends, as the failure of a hook. */
export function failAtEnd(prototype: Runner, net: SafetyNet): { readonly hasEnded: boolean } {
  return shared('mocha net', () => {
    const run = { hasEnded: false };
    const { emit } = prototype;
    prototype.emit = function (event, ...args) {
      if (event === 'start') run.hasEnded = false;
      if (event === 'suite end' && this.suite.root && args[0] === this.suite) {
        const error = net.drain();
        run.hasEnded = true;
        const hook = error && this.suite._createHook('Soft assertions', () => {});
        if (hook) this.fail(hook, error, true);
      }
      return emit.call(this, event, ...args);
    };
    return run;
  });
}
