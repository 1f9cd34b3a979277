// Publishes calls, and workers' starts and exits, on `node:diagnostics_channel`. docs/tools.md
// lists the channels and their messages.

import type { ExitCause } from '../../binding';
import { builtin } from '../builtin';
import type { Call } from './call/call';
import type { WorkerExit, WorkerHandle } from './workers/worker-handle';

const { channel } = builtin<typeof import('node:diagnostics_channel')>('node:diagnostics_channel');
const callStart = channel('soft-assert:call:start');
const callEnd = channel('soft-assert:call:end');
const workerStart = channel('soft-assert:worker:start');
const workerExit = channel('soft-assert:worker:exit');

/** Both channels get the same object, so that a subscriber can match a call's end to its start. */
export function publishCall(module: string, call: Call): void {
  if (!callStart.hasSubscribers && !callEnd.hasSubscribers) return;
  const message = { module, method: call.method.name, args: call.args };
  call.observeOutcome((threw, value) =>
    callEnd.publish(Object.assign(message, threw ? { error: value } : { result: value })),
  );
  callStart.publish(message);
}

function describeWorker(module: string, worker: number, handle: WorkerHandle | undefined): object {
  return { module, id: worker + 1, pid: handle?.pid ?? null, threadId: handle?.threadId ?? null };
}

/** @param handle Undefined if the worker could not be spawned. */
export function publishWorkerStart(
  module: string,
  worker: number,
  handle: WorkerHandle | undefined,
): void {
  if (workerStart.hasSubscribers) workerStart.publish(describeWorker(module, worker, handle));
}

export function publishWorkerExit(
  module: string,
  worker: number,
  { handle, report, cause: error }: WorkerExit,
  cause: ExitCause,
): void {
  if (!workerExit.hasSubscribers) return;
  const [exitCode, signal] = [report.code ?? null, report.signal ?? null];
  workerExit.publish({ ...describeWorker(module, worker, handle), cause, exitCode, signal, error });
}
