// The fallback for Jest. A test file runs in a sandbox that ends before its process does, so an
// exit handler would come too late. Failures are added to the file's unhandled errors instead.

import { builtin } from '../../builtin';
import { platform } from '../../soft/platform';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { workerHooks } from '../../worker-hooks';
import { isMainScript, defineHiddenMethod } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { circusState, fileResultIn, isUnderJest, WORKER_SCRIPT } from './internals';

export const jestFallback: FallbackFactory = (unreported) => {
  if (!isUnderJest) return undefined;
  const isWorker = isMainScript(WORKER_SCRIPT);
  let phase: 'not patched' | 'file running' | 'file ended' = 'not patched';
  return () => {
    const state = circusState();
    if (!state?.unhandledErrors) return false;
    if (phase === 'file ended')
      return (
        sendToFarmParent(unreported) || (isWorker && failNextFile(unreported, state.parentProcess!))
      );
    if (phase === 'file running') return true;
    phase = 'file running';
    // jest-circus calls `map` on this list once, to make the file's result. That call is the last
    // moment at which the file can be failed.
    const errors = state.unhandledErrors;
    const { map } = errors;
    defineHiddenMethod(errors, 'map', (...args: Parameters<typeof map>): unknown[] => {
      const error = unreported.takeAsError();
      phase = 'file ended';
      if (error) errors.push(error);
      return map.apply(errors, args);
    });
    return true;
  };
};

/**
 * Sends the failures to the parent if this process is a worker of our own farm, as under our Jest
 * runner, and returns whether it is. The worker's hooks are registered outside Jest's sandbox.
 */
function sendToFarmParent(unreported: UnreportedFailures): boolean {
  const realm = builtin<typeof import('node:vm')>('node:vm').runInThisContext(
    'globalThis',
  ) as object;
  const worker = workerHooks(realm);
  if (worker) for (const { failures } of unreported.take('unscoped')) worker.stray(failures);
  return worker !== undefined;
}

/**
 * Prints the failures, and marks the next result that this worker sends as failed. Jest's own
 * workers have no other way to fail the run once a file has ended.
 * @param parent This worker's real `process`, of which Jest's sandbox has only a copy.
 */
function failNextFile(unreported: UnreportedFailures, parent: NodeJS.Process): true {
  const error = unreported.takeAsError('unscoped');
  if (!error) return true;
  platform.printMessage(error.message);
  const { parentPort } = builtin<typeof import('node:worker_threads')>('node:worker_threads');
  const [channel, method] = parentPort ? [parentPort, 'postMessage'] : [parent, 'send'];
  const send = Reflect.get(channel, method) as (...args: unknown[]) => unknown;
  let isWaitingForResult = true;
  Reflect.set(channel, method, (outgoing: unknown, ...rest: unknown[]): unknown => {
    const result = fileResultIn(outgoing);
    if (isWaitingForResult && result) {
      isWaitingForResult = false;
      const message = 'A soft assertion failed in this worker after its file had ended. See above.';
      result.testExecError ??= { message, stack: message };
      result.failureMessage = `${result.failureMessage ?? ''}\n  ● ${message}\n`;
    }
    return send.call(channel, outgoing, ...rest);
  });
  return true;
}
