// Finds the soft failures that a worker's code has recorded, for call-loop.ts to send to the
// parent. It reads the shared registries, so a worker that uses no soft assertions never loads
// them.

import { sharedIfAny } from '../shared';
import type { FailureList } from '../soft/failure-list';
import type { Recorder } from '../soft/recorder';
import type { Scope } from '../soft/scope';
import type { UnreportedFailures } from '../soft/unreported-failures';
import { stableRegistry } from '../worker-hooks';

export type Failures = Pick<FailureList, 'entries'>;
type CallScope = Pick<Scope, 'isSettled' | 'settle'> & { take(): Failures | undefined };

/**
 * The user's module may load an earlier release of this package, which keeps its state in the
 * registry of worker-hooks.ts. Such a release does not send a call's failures through the hooks, so
 * the worker must fetch them. 'ledger' is its name for the `Recorder`, and 'safety net' for
 * `UnreportedFailures`.
 */
const earlierRelease = stableRegistry() as {
  get(name: 'ledger'): { root: { scope: CallScope } } | undefined;
  get(name: 'safety net'): { take(which: 'all'): [reason: string, Failures][] } | undefined;
};

/**
 * Returns the root scope, which holds the running call's failures, because a worker runs one call
 * at a time. Returns undefined when soft assertions have not been loaded.
 */
export function callScope(): CallScope | undefined {
  return (sharedIfAny<Recorder>('recorder') ?? earlierRelease.get('ledger'))?.root.scope;
}

/**
 * Takes all remaining failures, for a worker that is exiting. They include those of other
 * `SoftAssert` instances, and of scopes that are still open.
 */
export function leftovers(): Failures[] {
  const own = sharedIfAny<UnreportedFailures>('unreported failures')?.take('all') ?? [];
  const earlier = earlierRelease.get('safety net')?.take('all') ?? [];
  return [...own.map(({ failures }) => failures), ...earlier.map(([, failures]) => failures)];
}
