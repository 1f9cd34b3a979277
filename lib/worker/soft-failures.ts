// Finds the soft failures that a worker's code has recorded, for the worker to send to the
// parent. It finds them through the registries of shared.ts and worker-hooks.ts, and imports only
// types from lib/soft, so a worker whose module uses no soft assertions never loads that code.

import { sharedIfAny } from '../shared';
import type { Recorder } from '../soft/recorder';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { type CallScope, type Failures, stableRegistry } from '../worker-hooks';

/**
 * The state of another version of the package, if the module has loaded one. The names are those of
 * earlier releases: 'ledger' for the `Recorder`, and 'safety net' for `UnreportedFailures`. Later
 * releases provide 'ledger' through `exposeCallScope`, and send their other failures through
 * `WorkerHooks.stray`.
 */
const otherVersion = stableRegistry() as {
  get(name: 'ledger'): { root: { scope: CallScope } } | undefined;
  get(name: 'safety net'): { take(which: 'all'): [reason: string, Failures][] } | undefined;
};

/**
 * Returns the root scope, which holds the running call's failures if the worker runs one call at
 * a time. Returns undefined when soft assertions have not been loaded.
 */
export function callScope(): CallScope | undefined {
  return (sharedIfAny<Recorder>('recorder') ?? otherVersion.get('ledger'))?.root.scope;
}

/**
 * Puts the groups that a call's error was thrown in before its message, since they are not sent.
 */
export function labelThrown(error: unknown): void {
  sharedIfAny<(error: unknown) => void>('label thrown error')?.(error);
}

/**
 * Takes all remaining failures, for a worker that is exiting. They include those of other
 * `SoftAssert` instances, and of scopes that are still open.
 */
export function leftovers(): Failures[] {
  const own = sharedIfAny<UnreportedFailures>('unreported failures')?.take('all') ?? [];
  const earlier = otherVersion.get('safety net')?.take('all') ?? [];
  return [...own.map(({ failures }) => failures), ...earlier.map(([, failures]) => failures)];
}
