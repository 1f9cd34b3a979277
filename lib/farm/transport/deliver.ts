// Carries out a `Deliver` step: posts a call's port payload to the thread that the call is assigned
// to.

import { transferError } from '../call/controlled-call';
import type { OpenCalls } from '../call/open-calls';
import type { WorkerSet } from '../workers/worker-set';

export function deliver(calls: OpenCalls, workers: WorkerSet, id: number): void {
  const call = calls.get(id)!;
  const thread = workers.get(calls.dispatcher.workerOfCall(id));
  try {
    thread?.postPayload(call.portPayload!);
  } catch (cause) {
    // A transferred port can close while its call waits. The thread may already have claimed the
    // call, and would wait for the payload for ever, so it is replaced.
    call.reject(transferError(call, cause));
    calls.cancel(id);
    thread?.kill();
  }
}
