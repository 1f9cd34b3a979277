// Fails a file in a worker of `mocha --parallel`, whose exit code Mocha ignores.

import { shared } from '../../shared';
import type { SafetyNet } from '../../soft/safety-net';
import { isMainScript } from '../internals';
import type { FindNet } from '../net';
import type { Mocha, Runner } from './internals';

export const WORKER_SCRIPT = /\/mocha\/lib\/nodejs\/worker\.c?js$/;
/** A worker exits with this for failures after its last file. The adapter looks for it. */
export const WORKER_FAILED = 87;

/** Reports what the net holds when the root suite ends, as the failure of a hook. */
export function failAtEnd(prototype: Runner, net: SafetyNet): void {
  shared('mocha net', () => {
    const { emit } = prototype;
    prototype.emit = function (event, ...args) {
      const error =
        event === 'suite end' && this.suite.root && args[0] === this.suite && net.drain();
      if (error)
        this.fail(
          this.suite._createHook('Soft assertions', () => {}),
          error,
          true,
        );
      return emit.call(this, event, ...args);
    };
  });
}

export const mochaNet: FindNet = (net) => {
  if (!isMainScript(WORKER_SCRIPT)) return undefined;
  const mocha = require(process.argv[1]!.replace(/nodejs.worker/, 'mocha')) as Mocha;
  failAtEnd(mocha.Runner.prototype, net);
  return () => true;
};
