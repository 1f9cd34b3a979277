// The fallback for Jest. A test file runs in a sandbox that ends before its process does, so an
// exit handler would come too late. Failures are added to the file's unhandled errors instead. If
// jest-circus has changed, a worker adds them to the file's result, whose type Jest publishes.

import { builtin } from '../../builtin';
import { platform } from '../../soft/platform';
import type { UnreportedFailures } from '../../soft/unreported-failures';
import { workerHooks } from '../../worker-hooks';
import { defineHiddenMethod, handOverFailedText, isMainScript } from '../runner-access';
import type { FallbackFactory } from '../fallback';
import { packageFolderOf } from '../runner-package';
import {
  circusState,
  type FileResult,
  fileResultIn,
  isUnderJest,
  WORKER_SCRIPT,
} from './internals';

/** The `globalThis` outside Jest's sandbox. The sandbox has only a copy of `process`. */
export const realGlobal = isUnderJest
  ? (builtin<typeof import('node:vm')>('node:vm').runInThisContext(
      'globalThis',
    ) as typeof globalThis)
  : globalThis;

type Phase = 'not patched' | 'file running' | 'file ended';

export const jestFallback: FallbackFactory = (unreported) => {
  // A process that a test has started inherits Jest's variable, and may use jest-worker too, but it
  // has no sandbox.
  if (realGlobal === globalThis) return undefined;
  const isWorker = isMainScript(WORKER_SCRIPT) || Boolean(packageFolderOf('jest-worker'));
  let phase: Phase = 'not patched';
  let isWatchingResult = false;

  // jest-circus calls `map` on this list once, to make the file's result. That call is the last
  // moment at which the file can be failed.
  function patch(errors: unknown[]): void {
    phase = 'file running';
    const { map } = errors;
    defineHiddenMethod(errors, 'map', (...args: Parameters<typeof map>): unknown[] => {
      const error = unreported.takeAsError();
      phase = 'file ended';
      if (error) errors.push(error);
      return map.apply(errors, args);
    });
  }

  function addToOwnResult(result: FileResult): void {
    if (phase === 'file ended') return;
    const missing = findMissing(phase, result);
    const error = unreported.takeAsError();
    phase = 'file ended';
    if (error)
      markFailed(result, missing ? handOverFailedText('Jest', missing, error) : error.message);
  }

  return () => {
    if (phase === 'file ended')
      return sendToFarmParent(unreported) || (isWorker && failNextFile(unreported));
    const errors = circusState()?.unhandledErrors;
    if (errors && phase === 'not patched') patch(errors);
    if (isWorker && !isWatchingResult && !unreported.isEmpty) {
      isWatchingResult = true;
      onNextResult(addToOwnResult);
    }
    return isWorker || phase === 'file running';
  };
};

/**
 * Returns what jest-circus lacks, given that a worker sends `result` while this file is in `phase`.
 * Returns undefined if there is another reason why the file was not given its failures.
 */
function findMissing(phase: Phase, result: FileResult): string | undefined {
  const { expect } = globalThis as { expect?: { getState?(): { testPath?: string } } };
  // A file that fails to load has no result, so this may be the result of the worker's next file.
  if (expect?.getState?.().testPath !== result.testFilePath) return undefined;
  if (!circusState()) return 'state of jest-circus that we can find';
  if (!circusState()!.unhandledErrors) return 'unhandledErrors';
  // The list is not patched if the only failures came from `setupFiles`, before jest-circus loaded.
  return phase === 'file running' ? 'call of unhandledErrors.map' : undefined;
}

/**
 * Sends the failures to the parent if this process is a worker of our own farm, as under our Jest
 * runner, and returns whether it is.
 */
function sendToFarmParent(unreported: UnreportedFailures): boolean {
  const worker = workerHooks(realGlobal);
  if (worker) for (const { failures } of unreported.take('unscoped')) worker.stray(failures);
  return worker !== undefined;
}

/**
 * Prints the failures, and marks the next result that this worker sends as failed. Jest's own
 * workers have no other way to fail the run once a file has ended.
 */
function failNextFile(unreported: UnreportedFailures): true {
  const error = unreported.takeAsError('unscoped');
  if (!error) return true;
  platform.printMessage(error.message);
  const message = 'A soft assertion failed in this worker after its file had ended. See above.';
  onNextResult((result) => markFailed(result, message));
  return true;
}

function markFailed(result: FileResult, message: string): void {
  result.testExecError ??= { message, stack: message };
  result.failureMessage = `${result.failureMessage ?? ''}\n  ● ${message}\n`;
}

/** Calls `change` with the next result of a file, just before this worker sends that result. */
function onNextResult(change: (result: FileResult) => void): void {
  const { parentPort } = builtin<typeof import('node:worker_threads')>('node:worker_threads');
  const [channel, method] = parentPort ? [parentPort, 'postMessage'] : [realGlobal.process, 'send'];
  const send = Reflect.get(channel, method) as (...args: unknown[]) => unknown;
  let isWaiting = true;
  const wrapper = (outgoing: unknown, ...rest: unknown[]): unknown => {
    const result = isWaiting ? fileResultIn(outgoing) : undefined;
    if (result) {
      isWaiting = false;
      // The wrapper would keep this file's sandbox in memory.
      if (Reflect.get(channel, method) === wrapper) Reflect.set(channel, method, send);
      change(result);
    }
    return send.call(channel, outgoing, ...rest);
  };
  Reflect.set(channel, method, wrapper);
}
