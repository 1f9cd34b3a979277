// Lets the Jest runner's worker module reach the `Keeper` of its process. The two are in different
// bundles, but always of one copy of this package.

const KEY = Symbol.for('@x/soft-assert/keeper');

export interface KeeperHooks {
  /** Makes the worker stale once a dotfile, configuration or lock file of `folder` changes. */
  addProject(folder: string): void;
  /** Has the worker exit at the end of its farm. `soft-assert-workers` shows the reason. */
  refuseKeeping(reason: string): void;
}

export function setKeeperHooks(hooks: KeeperHooks): void {
  Object.defineProperty(globalThis, KEY, { value: hooks });
}

/** Returns undefined unless this process is a worker that may be kept. */
export function keeperHooks(): KeeperHooks | undefined {
  return Reflect.get(globalThis, KEY) as KeeperHooks | undefined;
}
