// The parts of Vitest's tasks that we use.

import { host } from '../../soft/host';
import { wasAbsorbed } from '../../soft/recognise';
import { override } from '../internals';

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
  retry?: number | { count?: number };
  /** The async matchers that are running. */
  promises?: Promise<unknown>[];
  onFinished?: ((context: unknown) => unknown)[];
}

interface WorkerState {
  current?: Task;
  rpc: { onUnhandledError(error: object, type: string): unknown };
}

/** A worker that runs several files gets a new one for each. */
export const workerState = (): WorkerState | undefined =>
  (globalThis as { __vitest_worker__?: WorkerState }).__vitest_worker__;

/**
 * After a test's body, Vitest waits for its async matchers, and fails it with their errors. This
 * keeps back those that a soft check has taken, which would be shown twice.
 */
export function spareSoftMatchers(test: Task): void {
  const promises = (test.promises ??= []);
  if (Object.hasOwn(promises, Symbol.iterator)) return;
  const unlessSoft = async (error: unknown): Promise<void> => {
    await host.nextTurn();
    if (!wasAbsorbed(error)) throw error;
  };
  override(promises, Symbol.iterator, () => promises.map((it) => it.catch(unlessSoft)).values());
}
