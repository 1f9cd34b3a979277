import { AsyncLocalStorage } from 'node:async_hooks';
import { native } from '../native';
import type { RunningCall } from './running-call';

/**
 * The calls of a worker that runs several at once. Async context says which of them the running
 * code belongs to. Only such a worker loads this class, because before Node 24 an
 * `AsyncLocalStorage` slows every promise.
 */
export class ConcurrentCalls {
  /** The calls that have started, and whose outcomes have not been sent. */
  readonly running = new Set<RunningCall>();
  private readonly storage = new AsyncLocalStorage<RunningCall>();

  constructor(private readonly gracePeriodMs: number) {}

  /** Returns undefined outside any call, and in code that a finished call has left behind. */
  get current(): RunningCall | undefined {
    const call = this.storage.getStore();
    return call?.isOver ? undefined : call;
  }

  /** Runs `start` in the context of `call`, which must be the call that was claimed last. */
  add(call: RunningCall, start: () => void): void {
    call.id = native().addConcurrentCall(call.select(), this.gracePeriodMs);
    this.running.add(call);
    this.storage.run(call, start);
  }

  /**
   * Whether calls are left, and all have passed their deadlines, so that none will send a result.
   */
  get areAllOverdue(): boolean {
    for (const call of this.running) if (!call.hasDeadline || call.timeLeftMs() > 0) return false;
    return this.running.size > 0;
  }

  close(): void {
    this.storage.disable();
  }
}
