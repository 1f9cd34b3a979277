// Finds the soft failures that a worker's code has recorded, for server.ts to send to the parent.
// It reads the shared registry, so a worker that uses no soft assertions never loads them.

import { sharedIfAny } from '../shared';
import type { FailureList } from '../soft/failure-list';
import type { Recorder } from '../soft/recorder';
import type { UnreportedFailures } from '../soft/unreported-failures';
import type { Scope } from '../soft/scope';

/**
 * Returns the root scope, which holds the running call's failures, because a worker runs one call
 * at a time. Returns undefined when soft assertions have not been loaded.
 */
export function callScope(): Scope | undefined {
  return sharedIfAny<Recorder>('recorder')?.root.scope;
}

/**
 * Takes all remaining failures, for a worker that is exiting. They include those of other
 * `SoftAssert` instances, and of scopes that are still open.
 */
export function leftovers(): FailureList[] {
  return (sharedIfAny<UnreportedFailures>('unreported failures')?.take('all') ?? []).map(
    ({ failures }) => failures,
  );
}
