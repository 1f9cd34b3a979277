// Carries out a `Deliver` step: posts a call's port payload to the thread that the call is assigned
// to.

import { transferError } from '../call/controlled-call';
import type { OpenCalls } from '../call/open-calls';
import type { WorkerHandle } from '../workers/worker-handle';
import type { WorkerSet } from '../workers/worker-set';

export function deliver(calls: OpenCalls, workers: WorkerSet, id: number): void {
  const call = calls.get(id)!;
  const thread = workers.get(calls.dispatcher.workerOfCall(id));
  const payload = call.portPayload!;
  try {
    thread?.postPayload(payload);
    // Without a transfer list, the payload is kept for a retry.
    if (thread && payload.transfer) call.portPayload = undefined;
  } catch (cause) {
    // A transferred port can close while its call waits.
    call.reject(transferError(call, cause));
    calls.cancel(id);
    stopWaiting(thread!, payload.id);
  }
}

/** The thread may already have claimed the call, and would wait for the payload for ever. */
function stopWaiting(thread: WorkerHandle, payloadId: number): void {
  try {
    thread.postPayload({ id: payloadId, values: undefined });
  } catch {
    thread.kill();
  }
}
