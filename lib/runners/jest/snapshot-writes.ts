// Keeps a test from writing snapshots once a check that a plugin has rewritten has failed in it.
// Without the plugin, the test would have ended at that check.

import type { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { defineHiddenMethod } from '../runner-access';
import { type SnapshotState, UPDATE_MODE } from './internals';
import type { SnapshotCounts } from './snapshot-counts';

/** The attempts that may not write. It is undefined until the first, and Jest is then untouched. */
let stoppedAttempts: WeakSet<Attempt> | undefined;

const isStopped = (): boolean => stoppedAttempts!.has(recorder.current().scope.attempt!);

function interceptUpdateMode(state: SnapshotState, counts: SnapshotCounts): void {
  let mode = state[UPDATE_MODE];
  Object.defineProperty(state, UPDATE_MODE, {
    get: () => (isStopped() ? 'none' : mode),
    set: (value: string) => (mode = value),
  });
  const { match } = state;
  defineHiddenMethod(state, 'match', (options: object) => {
    const result = match.call(state, options);
    if (result.pass || !isStopped()) return result;
    // A snapshot that Jest would have written is no failure, and Jest's message would blame `--ci`.
    const wouldWrite = mode === 'all' || (mode === 'new' && result.expected === undefined);
    if (wouldWrite) counts.dropMismatch();
    return { ...result, pass: wouldWrite };
  });
}

/** Does what `Attempt.stopSnapshotWrites` describes. */
export function stopSnapshotWrites(
  attempt: Attempt,
  state: SnapshotState,
  counts: SnapshotCounts,
): boolean {
  if (!stoppedAttempts) {
    if (typeof state[UPDATE_MODE] !== 'string') return false;
    stoppedAttempts = new WeakSet();
    interceptUpdateMode(state, counts);
  }
  stoppedAttempts.add(attempt);
  return true;
}
