// Lets the copy of this package that the user's module loads reach the running call in a farm's
// worker. That copy may be of another version than the worker. So as in worker-hooks.ts, the
// entry's name and the members of `CallHooks` may never change. A worker of an earlier release has
// no such entry.

import { type CallScope, stableRegistry, workerHooks } from './worker-hooks';

/** The soft-assertion context of one call, in a worker that runs several at once. */
export interface CallContext {
  readonly scope: CallScope & { close(): unknown };
}

export interface ParentCaller {
  /** Whether the farm that made this object has ended, and the worker now serves another. */
  readonly isClosed: boolean;
  call(name: string, args: unknown[]): Promise<unknown>;
  callBlocking(name: string, args: unknown[]): unknown;
}

export interface CallHooks {
  /** Returns the means to call the parent's functions, on behalf of the running code's call. */
  parent(): ParentCaller;
  /** Has the objects in `list` moved when `value` is sent. */
  transfer(value: object, list: object[]): void;
  /**
   * Returns the context that holds the soft failures of the running code's call, and calls `create`
   * for a call that has none yet. Returns undefined outside any call, and in a worker that runs one
   * call at a time, where the root scope holds those failures.
   */
  softContext<Context extends CallContext>(create: () => Context): Context | undefined;
}

export function setCallHooks(hooks: CallHooks): void {
  stableRegistry().set('calls', hooks);
}

export function callHooks(): CallHooks | undefined {
  return workerHooks() && (stableRegistry().get('calls') as CallHooks | undefined);
}
