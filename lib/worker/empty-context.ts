// A call may leave a store behind with `AsyncLocalStorage.enterWith`, which all that follows from
// the call inherits. That includes the worker's loop, and so the next call.

import { AsyncResource } from 'node:async_hooks';
import { nextTick } from '../timers';

/** This is created before the user's module is loaded, and no code of the user's runs in it. */
const emptyContext = new AsyncResource('SoftAssertWorker');

/**
 * Runs the callback in a tick of its own that inherits no store. Before Node 24, `enterWith` writes
 * to the running resource, so running the callback in `emptyContext` itself would not do.
 */
export function nextTickInEmptyContext(callback: () => void): void {
  emptyContext.runInAsyncScope(nextTick, undefined, callback);
}
