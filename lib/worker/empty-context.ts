// A call may leave a store behind with `AsyncLocalStorage.enterWith`, which all that follows from
// the call inherits. That includes the worker's loop, and so the next call.

import { AsyncResource } from 'node:async_hooks';
import { nextTick } from '../timers';

/** No code of the user's runs in this resource. */
const emptyContext = new AsyncResource('SoftAssertWorker');
// The resource has inherited any store that a preloaded module entered, and Node has no public way
// to drop those. It keeps them under these private symbols: the first in Node 20 and 22, and the
// second from 24 on.
for (const key of Object.getOwnPropertySymbols(emptyContext)) {
  if (key.description === 'kResourceStore' || key.description === 'context_frame')
    Reflect.set(emptyContext, key, undefined);
}

/**
 * Runs the callback in a tick of its own that inherits no store. Before Node 24, `enterWith` writes
 * to the running resource, so running the callback in `emptyContext` itself would not do.
 */
export function nextTickInEmptyContext(callback: () => void): void {
  emptyContext.runInAsyncScope(nextTick, undefined, callback);
}
