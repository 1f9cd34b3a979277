// Fails a file in a worker of `mocha --parallel`, whose exit code Mocha ignores.

import { isMainScript } from '../internals';
import type { FindNet } from '../net';
import { failAtEnd } from './end';
import type { Mocha } from './internals';

export const WORKER_SCRIPT = /\/mocha\/lib\/nodejs\/worker\.c?js$/;
/** A worker exits with this for failures after its last file. The adapter looks for it. */
export const WORKER_FAILED = 87;

export const mochaNet: FindNet = (net) => {
  if (!isMainScript(WORKER_SCRIPT)) return undefined;
  const mocha = require(process.argv[1]!.replace(/nodejs.worker/, 'mocha')) as Mocha;
  failAtEnd(mocha.Runner.prototype, net);
  return () => true;
};
