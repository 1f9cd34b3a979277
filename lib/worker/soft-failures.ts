// Finds the soft failures that a worker's code has left, without loading soft assertions itself.

import { sharedIfAny } from '../shared';
import type { Batch } from '../soft/batch';
import type { Ledger } from '../soft/ledger';
import type { SafetyNet } from '../soft/safety-net';
import type { Scope } from '../soft/scope';

/** A worker runs one call at a time, so its outermost scope is the running call's. */
export function callScope(): Scope | undefined {
  return sharedIfAny<Ledger>('ledger')?.root.scope;
}

/** Those of other instances and of scopes still open, for a worker that is exiting. */
export function leftovers(): Batch[] {
  return (sharedIfAny<SafetyNet>('safety net')?.take('all') ?? []).map(([, batch]) => batch);
}
