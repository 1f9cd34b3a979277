// The control word is a number in the segment through which the parent steers a running call.

import { encodeControlWord } from '../../worker/protocol';
import type { Call } from '../call/call';
import type { OpenCalls } from '../call/open-calls';
import type { WorkerSet } from '../workers/worker-set';

/**
 * Tells a call's worker how far the call's stream has been read, and whether the call must stop.
 * It must stop if it has already settled in the parent, as after an abort.
 */
export function sendControlWord(
  calls: OpenCalls,
  workers: WorkerSet,
  { id, call, worker }: { id: number; call: Call; worker: number },
): void {
  // A stream may be read after its call has ended, and by then another call may have the id.
  if (calls.get(id) !== call) return;
  const word = encodeControlWord(call.control.stream?.consumed ?? 0, call.isSettled);
  try {
    calls.dispatcher.setControlWord(id, word);
  } catch (error) {
    // The word of a large call is written to a file, which can fail. The worker would then wait for
    // ever for a stream's reader.
    call.reject(error);
    workers.get(worker)?.kill();
  }
  workers.wake(worker);
}
