// What a blocked parent can learn of a thread that has not reached our entry. Node would tell it only
// through the event loop.

import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Worker,
} from 'node:worker_threads';
import { codedError } from '../../errors';
import { now } from '../../timers';

/** For how long a thread may be without a JavaScript environment, with `resourceLimits` and without. */
const MAX_STARTUP_WITH_LIMITS_MS = 3000;
const MAX_STARTUP_MS = 60_000;

/** A part of Node's own, which a later version may lack. */
function privateField<T>(thread: Worker, name: string): T | undefined {
  const key = Object.getOwnPropertySymbols(thread).find((it) => it.description === name);
  return key && (Reflect.get(thread, key) as T);
}

/** Has the thread emit its `error` and its output now. Without this, only the reason is missing. */
export function emitPendingEvents(thread: Worker): void {
  const port = privateField<MessagePort>(thread, 'kPort');
  for (let next; port && (next = receiveMessageOnPort(port));) port.emit('message', next.message);
}

export class ThreadStartupProbe {
  private readonly since = now();

  /** @param lifeline Its other end is on its way to the thread, and closes with it. */
  constructor(
    private readonly thread: Worker,
    private lifeline: MessagePort,
    private readonly hasResourceLimits: boolean,
  ) {}

  /** A port that has closed refuses to be transferred. Nothing else tells without an event. */
  hasClosed(): boolean {
    const { port1, port2 } = new MessageChannel();
    try {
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

  /** A thread whose limits are too low for Node itself dies before it has any port to close. */
  timeoutError(): Error | undefined {
    const handle = privateField<{ loopIdleTime?(): number }>(this.thread, 'kHandle');
    const idle = handle?.loopIdleTime?.();
    const limit =
      this.hasResourceLimits && idle !== undefined ? MAX_STARTUP_WITH_LIMITS_MS : MAX_STARTUP_MS;
    if ((idle ?? -1) >= 0 || now() - this.since < limit) return undefined;
    const advice = this.hasResourceLimits ? '. Its resourceLimits may be too low' : '';
    return codedError('ERR_WORKER_START', `its thread had not begun after ${limit} ms${advice}`);
  }
}
