// The adapter for Jest. It gives each attempt at a test a scope, by wrapping the functions in
// jest-circus's tree of tests, and it adds `expect.soft`. lib/node/jest.ts loads it.

import { shared } from '../../shared';
import type { Attempt } from '../../soft/attempt';
import { defaultRecorder as recorder } from '../../soft/recorder';
import { unreported } from '../../soft/unreported-failures';
import { withSoft } from '../../soft/with-soft';
import { assertHasMembers, misplacedAdapterError } from '../runner-access';
import { wrapTestGenerator, wrapTestFunction, type Invocation } from '../invocation';
import {
  type CircusBlock,
  type CircusState,
  circusState,
  type CircusTest,
  type ExpectState,
  type TestFn,
} from './internals';
import { SnapshotCounts } from './snapshot-counts';
import { stopSnapshotWrites } from './snapshot-writes';
import { interceptSuppressedErrors } from './suppressed-errors';
import { hooksOf, TestTracker } from './test-tracker';

/** The members that we use of @jest/globals. */
interface Globals {
  beforeAll(fn: () => void): void;
  afterAll(fn: () => void): void;
  expect: ((actual: unknown) => unknown) & { getState(): ExpectState };
}

type OnAttempt = (attempt: Attempt, test: CircusTest) => void;

const trackers = new WeakMap<CircusTest, TestTracker>();

function wrap(fn: TestFn, begin: () => Invocation | undefined): TestFn {
  const isGenerator = Object.prototype.toString.call(fn) === '[object GeneratorFunction]';
  return isGenerator ? wrapTestGenerator(fn, begin) : wrapTestFunction(fn, begin);
}

/**
 * Wraps the tests of a block and of all blocks inside it, and their `beforeEach` and `afterEach`.
 */
function adaptBlock(
  block: CircusBlock,
  runningTracker: () => TestTracker | undefined,
  track: (test: CircusTest) => TestTracker,
): void {
  assertHasMembers('jest', block, ['hooks', 'children']);
  for (const hook of block.hooks) {
    assertHasMembers('jest', hook, ['type', 'fn']);
    if (hook.type.endsWith('Each'))
      hook.fn = wrap(hook.fn, () => runningTracker()?.beginHook(hook));
  }
  for (const child of block.children) {
    if (child.type === 'describeBlock') {
      adaptBlock(child, runningTracker, track);
      continue;
    }
    assertHasMembers('jest', child, ['fn', 'errors', 'status']);
    const tracker = track(child);
    trackers.set(child, tracker);
    child.fn = wrap(child.fn, () => tracker.beginBody());
  }
}

const hasErrors = (node: CircusBlock | CircusTest): boolean =>
  node.type === 'test' ? node.errors.length > 0 : node.children.some(hasErrors);

/** Adapts the file's snapshot matchers, and returns the function to call for each new attempt. */
function adaptSnapshots(state: CircusState, expectState: ExpectState): OnAttempt {
  assertHasMembers('jest', expectState, ['snapshotState', 'suppressedErrors']);
  const { snapshotState } = expectState;
  assertHasMembers('jest', snapshotState, ['match', 'clear', 'save', 'unmatched']);
  const tests = new WeakMap<Attempt, CircusTest>();
  const counts = new SnapshotCounts(expectState, (attempt) => {
    const test = attempt && tests.get(attempt);
    if (test) return hasErrors(test);
    return state.unhandledErrors.length > 0 || hasErrors(state.rootDescribeBlock);
  });
  interceptSuppressedErrors(expectState, counts);
  return (attempt, test) => {
    tests.set(attempt, test);
    attempt.stopSnapshotWrites = () => stopSnapshotWrites(attempt, snapshotState, counts);
  };
}

function install(): true {
  const state = circusState();
  if (!state) {
    throw misplacedAdapterError(
      'jest',
      'belongs in setupFilesAfterEnv, and needs jest-circus, the default runner',
    );
  }
  assertHasMembers('jest', state, ['rootDescribeBlock', 'currentlyRunningTest', 'unhandledErrors']);
  const { afterAll, beforeAll, expect } = require('@jest/globals') as Globals;
  // An earlier set-up file may have replaced the global `expect`, so both get `soft`.
  const { expect: global = expect } = globalThis as Partial<Globals>;
  for (const it of new Set([expect, global])) withSoft(it);
  const expectState = expect.getState();
  const onAttempt = adaptSnapshots(state, expectState);
  const track = (test: CircusTest): TestTracker =>
    new TestTracker(test, expectState, (attempt) => onAttempt(attempt, test));
  const runningTracker = (): TestTracker | undefined =>
    trackers.get((expectState.currentTestIdentity?.() ?? state.currentlyRunningTest)!);
  // The file's last `afterAll` hook is wrapped below, to wait for pending checks. This empty hook
  // makes sure that there is one.
  afterAll(() => {});
  // When this hook runs, every test is defined and none has started.
  beforeAll(() => {
    adaptBlock(state.rootDescribeBlock, runningTracker, track);
    const last = hooksOf(state.rootDescribeBlock, 'afterAll').at(-1)!;
    last.fn = wrap(last.fn, () => ({
      context: recorder.root,
      waitForChecks: () => unreported.settle(),
    }));
  });
  return true;
}

shared('jest adapter', install);
