// Finds the soft failures that a worker's code has left, without loading soft assertions itself.

import { sharedIfAny } from '../shared';
import type { FailureList } from '../soft/failure-list';
import type { Recorder } from '../soft/recorder';
import type { UnreportedFailures } from '../soft/unreported-failures';
import type { Scope } from '../soft/scope';

/** A worker runs one call at a time, so its outermost scope is the running call's. */
export function callScope(): Scope | undefined {
  return sharedIfAny<Recorder>('recorder')?.root.scope;
}

/** Those of other instances and of scopes still open, for a worker that is exiting. */
export function leftovers(): FailureList[] {
  return (sharedIfAny<UnreportedFailures>('unreported failures')?.take('all') ?? []).map(
    ({ failures }) => failures,
  );
}
