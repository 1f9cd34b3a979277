// The parts of Vitest's tasks that we use.

import { platform } from '../../soft/platform';
import { wasRecorded } from '../../soft/recognise';
import { defineHiddenMethod } from '../runner-access';

export interface Result {
  state: string;
  errors?: object[];
  /** The test has been skipped. */
  pending?: boolean;
}

export interface Task {
  type: string;
  name: string;
  mode: string;
  file?: Task;
  suite?: Task;
  tasks?: Task[];
  result?: Result;
  concurrent?: boolean;
  fails?: boolean;
  context?: TestContext;
  retry?: number | { count?: number };
  /** The async matchers that are running. */
  promises?: Promise<unknown>[];
  onFinished?: ((context: unknown) => unknown)[];
}

export interface TestContext {
  task: Task;
  onTestFinished(fn: () => unknown, timeout?: number): void;
}

export interface Runner {
  runTask?(test: Task): unknown;
  onTaskFinished?(test: Task): unknown;
}

interface WorkerState {
  /** Leads a stack's frames through source maps, and drops Vitest's own. */
  onFilterStackTrace?(stack: string): string;
  current?: Task;
  rpc: { onUnhandledError(error: object, type: string): unknown };
}

/** A worker that runs several files gets a new one for each. */
export const workerState = (): WorkerState | undefined =>
  (globalThis as { __vitest_worker__?: WorkerState }).__vitest_worker__;

/** What runs the tests in browser mode. */
export const browserRunner = (): Runner | undefined =>
  (globalThis as { __vitest_browser_runner__?: { runner?: Runner } }).__vitest_browser_runner__
    ?.runner;

/**
 * After a test's body, Vitest waits for its async matchers, and fails it with their errors. This
 * keeps back those that a soft check has taken, which would be shown twice.
 */
export function ignoreRecordedRejections(test: Task): void {
  const promises = (test.promises ??= []);
  if (Object.hasOwn(promises, Symbol.iterator)) return;
  const unlessSoft = async (error: unknown): Promise<void> => {
    await platform.nextTurn();
    if (!wasRecorded(error)) throw error;
  };
  defineHiddenMethod(promises, Symbol.iterator, () =>
    promises.map((it) => it.catch(unlessSoft)).values(),
  );
}
