// Connects a farm's worker to the copy of this package that the user's module loads in that worker.
//
// The module may load another version of the package than the one that started the worker, and its
// soft failures must still reach the parent. So unlike the registry in shared.ts, nothing here may
// ever change: not `KEY`, the entry name 'worker' or `WorkerHooks`. Earlier releases kept all their
// shared state under `KEY`, which is why they work with these hooks too.

import type { Failure } from './errors';

const KEY = Symbol.for('@x/soft-assert/2');

type Realm = { [KEY]?: Map<string, unknown> };

/** Soft failures that have been taken from a scope. */
export interface Failures {
  entries(): Failure[];
}

/** What a worker needs of the scope that holds its running call's soft failures. */
export interface CallScope {
  /** Whether no async check is pending. */
  readonly isSettled: boolean;
  /** Waits for the pending checks. */
  settle(): Promise<unknown>;
  /** Removes and returns the scope's failures, or returns undefined if it has none. */
  take(): Failures | undefined;
}

export interface WorkerHooks {
  currentSignal(): AbortSignal;
  /** Sends the parent soft failures that belong to no call. */
  stray(failures: Failures): void;
}

/**
 * Returns the map that holds the hooks, and creates it if need be. It is called only inside a
 * farm's worker.
 */
export function stableRegistry(): Map<string, unknown> {
  if (!(KEY in globalThis)) Object.defineProperty(globalThis, KEY, { value: new Map() });
  return (globalThis as Realm)[KEY]!;
}

export function setWorkerHooks(hooks: WorkerHooks): void {
  stableRegistry().set('worker', hooks);
}

/** Returns undefined unless `realm` is the `globalThis` of a farm's worker. */
export function workerHooks(realm: object = globalThis): WorkerHooks | undefined {
  return (realm as Realm)[KEY]?.get('worker') as WorkerHooks | undefined;
}

/**
 * Lets a worker of another version send this scope's failures with each call's result.
 *
 * Workers look for the scope at `get('ledger').root.scope`, where earlier releases keep their
 * `Recorder`. If such a release is loaded later, it must find that entry missing and create its
 * own. So the entry is not set, and `get` returns a stand-in for as long as it is missing. A farm
 * of such a release also calls `current` on the entry.
 */
export function exposeCallScope(scope: CallScope): void {
  const registry = stableRegistry();
  const standIn = { root: { scope }, current: () => undefined };
  const get = registry.get.bind(registry);
  registry.get = (name) => get(name) ?? (name === 'ledger' ? standIn : undefined);
}
