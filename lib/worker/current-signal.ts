import { codedError } from '../errors';
import { workerHooks } from '../worker-hooks';

/**
 * In a worker, returns a signal that aborts when the running call is aborted, exceeds its timeout,
 * or is a stream whose reader has stopped. Its `aborted` and `throwIfAborted()` are up to date even
 * in a loop that never yields.
 */
export function currentSignal(): AbortSignal {
  const worker = workerHooks();
  if (worker) return worker.currentSignal();
  throw codedError(
    'ERR_NOT_IN_WORKER',
    'currentSignal() can only be used inside a worker',
    undefined,
    TypeError,
  );
}
