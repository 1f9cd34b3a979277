// Keeps a test from writing snapshots once a check that a plugin has rewritten has failed in it.
// Without the plugin, the test would have ended at that check.

import type { Attempt } from '../../soft/attempt';
import { defineHiddenMethod } from '../runner-access';
import {
  SNAPSHOT_COMPARERS,
  type SnapshotState,
  snapshotState,
  type Task,
  withoutWrites,
} from './internals';

/** For each file in which such a check has failed, the ids of the tests that may not write. */
const stoppedTests = new WeakMap<SnapshotState, Set<string>>();
/** Maps a stopped test to its file's set in `stoppedTests`, from which a retry removes its id. */
const setsByTest = new WeakMap<Task, Set<string>>();

/** Makes `state` drop the writes of the tests whose ids are in the set that it returns. */
function interceptComparers(state: SnapshotState): Set<string> {
  const testIds = new Set<string>();
  for (const name of SNAPSHOT_COMPARERS) {
    const compare = state[name];
    if (typeof compare !== 'function') continue;
    defineHiddenMethod(state, name, (options: { testId: string }): unknown =>
      compare.call(testIds.has(options.testId) ? withoutWrites(state) : state, options),
    );
  }
  stoppedTests.set(state, testIds);
  return testIds;
}

/**
 * Must be called when an attempt begins. Vitest's snapshots are left untouched until a check fails.
 * Writes then stay stopped after the attempt has ended, because a test that timed out may still run.
 */
export function guardSnapshots(test: Task, attempt: Attempt): void {
  setsByTest.get(test)?.delete(test.id);
  attempt.stopSnapshotWrites = () => {
    const state = snapshotState();
    if (!state) return false;
    const testIds = stoppedTests.get(state) ?? interceptComparers(state);
    setsByTest.set(test, testIds.add(test.id));
    return true;
  };
}
