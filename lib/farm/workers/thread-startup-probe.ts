// Lets a blocked parent find out that a thread has died before it reached lib/worker/thread.ts.
// Node reports that only through the event loop.

import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Worker,
} from 'node:worker_threads';
import { codedError } from '../../errors';
import { native } from '../../native';
import { now } from '../../timers';

/**
 * How long a thread may take to start its event loop, if it has `resourceLimits` or the process is
 * short of descriptors.
 */
const MAX_STARTUP_WITH_LIMITS_MS = 3000;
/** How long any other thread may take. If `kHandle` is missing, this applies to every thread. */
const MAX_STARTUP_MS = 60_000;

/**
 * Reads a private, symbol-named field of Node's `Worker`, or returns undefined if it is missing.
 * Node 20 to 26 have `kPort` and `kHandle`, in lib/internal/worker.js.
 */
function privateField<T>(thread: Worker, name: string): T | undefined {
  const key = Object.getOwnPropertySymbols(thread).find((it) => it.description === name);
  return key && (Reflect.get(thread, key) as T);
}

/**
 * Makes the `Worker` emit the `error` event and the output that are waiting for the event loop. If
 * `kPort` is missing, the thread's exit is still noticed, but its cause is not known.
 */
export function emitPendingEvents(thread: Worker): void {
  const port = privateField<MessagePort>(thread, 'kPort');
  for (let next; port && (next = receiveMessageOnPort(port));) port.emit('message', next.message);
}

/** Returns the port that keeps the parent alive while a thread's output is read. */
export function outputPort(thread: Worker): MessagePort | undefined {
  return privateField<MessagePort>(thread, 'kPort');
}

export class ThreadStartupProbe {
  private readonly since = now();

  /**
   * @param lifeline A port whose other end has been posted to the thread. It closes if the thread
   *   dies.
   */
  constructor(
    private readonly thread: Worker,
    private lifeline: MessagePort,
    private readonly hasResourceLimits: boolean,
  ) {}

  /**
   * Whether the lifeline has closed. Node has no synchronous way to ask that, but transferring a
   * closed port throws. So the port is transferred, and taken back at once.
   */
  hasClosed(): boolean {
    const { port1, port2 } = new MessageChannel();
    try {
      // Reading the port makes it notice that its other end has closed.
      receiveMessageOnPort(this.lifeline);
      port1.postMessage(this.lifeline, [this.lifeline]);
      this.lifeline = receiveMessageOnPort(port2)!.message as MessagePort;
      return false;
    } catch {
      return true;
    } finally {
      port1.close();
    }
  }

  /**
   * Returns an error if the thread has taken too long to start. Without enough descriptors, or with
   * `resourceLimits` that are too low for Node itself, a thread dies before it receives the
   * lifeline, which then never closes.
   */
  timeoutError(): unknown {
    const handle = privateField<{ loopIdleTime?(): number }>(this.thread, 'kHandle');
    // `loopIdleTime` is negative until the thread has an event loop.
    const idle = handle?.loopIdleTime?.();
    const elapsed = now() - this.since;
    if ((idle ?? -1) >= 0 || elapsed < MAX_STARTUP_WITH_LIMITS_MS) return undefined;
    try {
      native().checkDescriptorsForThread();
    } catch (error) {
      return error;
    }
    const limit =
      this.hasResourceLimits && idle !== undefined ? MAX_STARTUP_WITH_LIMITS_MS : MAX_STARTUP_MS;
    if (elapsed < limit) return undefined;
    const advice = this.hasResourceLimits ? '. Its resourceLimits may be too low' : '';
    return codedError('ERR_WORKER_START', `its thread had not begun after ${limit} ms${advice}`);
  }
}
