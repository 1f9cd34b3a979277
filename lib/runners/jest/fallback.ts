// Fails a Jest file, which never sees its process exit.

import { builtin } from '../../builtin';
import { sharedIn } from '../../shared';
import type { FailureList } from '../../soft/failure-list';
import { platform } from '../../soft/platform';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { isMainScript, defineHiddenMethod } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { circusState, fileResultIn, isUnderJest, WORKER_SCRIPT } from './internals';

export const jestFallback: FallbackFactory = (unreported) => {
  if (!isUnderJest) return undefined;
  const isWorker = isMainScript(WORKER_SCRIPT);
  let phase: 'unwatched' | 'running' | 'over' = 'unwatched';
  return () => {
    const state = circusState();
    if (!state?.unhandledErrors) return false;
    if (phase === 'over')
      return (
        sendToFarmParent(unreported) || (isWorker && failNextFile(unreported, state.parentProcess!))
      );
    if (phase === 'running') return true;
    phase = 'running';
    // Jest maps this list once, to make the file's result.
    const errors = state.unhandledErrors;
    const { map } = errors;
    defineHiddenMethod(errors, 'map', (...args: Parameters<typeof map>): unknown[] => {
      const error = unreported.takeAsError();
      phase = 'over';
      if (error) errors.push(error);
      return map.apply(errors, args);
    });
    return true;
  };
};

/** A worker of our own farm can tell its parent at any time. Its hooks lie outside the sandbox. */
function sendToFarmParent(unreported: UnreportedFailures): boolean {
  const realm = builtin<typeof import('node:vm')>('node:vm').runInThisContext(
    'globalThis',
  ) as object;
  const worker = sharedIn<{ sendUnattributed(failures: FailureList): void }>(realm, 'worker');
  if (worker)
    for (const { failures } of unreported.take('unscoped')) worker.sendUnattributed(failures);
  return worker !== undefined;
}

/** Jest hears nothing from its own workers but results, so the next of those must fail. */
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
