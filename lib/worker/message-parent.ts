import { builtin } from '../builtin';
import { codedError } from '../errors';
import { CUSTOM_MESSAGE } from './protocol';

/**
 * Sends a message from a worker to the caller of the running call, which receives it through
 * `UNSTABLE_onCustomMessage`. Messages arrive in order, and before the call's result.
 */
export function messageParent(message: unknown, parentProcess: NodeJS.Process = process): void {
  // This package's workers intercept `parentPort.postMessage` and `process.send`. Using those, and
  // not the worker's `Outbox`, keeps this function working when the parent is jest-worker or
  // another copy of this package.
  const { parentPort } = builtin<typeof import('node:worker_threads')>('node:worker_threads');
  if (parentPort) return parentPort.postMessage([CUSTOM_MESSAGE, message]);
  if (typeof parentProcess.send === 'function') {
    return void parentProcess.send([CUSTOM_MESSAGE, message]);
  }
  const text = '"messageParent" can only be used inside a worker';
  throw codedError('ERR_NOT_IN_WORKER', text, undefined, TypeError);
}
