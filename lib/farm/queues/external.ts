import { defineMethod } from '../../codec/messages';
import { codedError } from '../../errors';
import { rethrow } from '../../timers';
import type { AbortListeners } from '../call/abort-listeners';
import { abandonAll, type Call } from '../call/call';
import type { OpenCalls, WaitingCalls } from '../call/open-calls';
import type { Driver } from '../driver';
import type { CallRequest, QueueChildMessage, TaskQueue } from '../types';

/** Obeys a `taskQueue` written in JavaScript, which is asked whenever a worker is idle. */
export class ExternalQueue implements WaitingCalls {
  /** By request, because a queue may give back a copy of the task that it got. */
  private readonly waiting = new Map<CallRequest, Call>();
  private readonly requests = new WeakMap<Call, CallRequest>();
  private hasNewUnboundCall = false;

  constructor(
    private readonly queue: TaskQueue,
    private readonly calls: OpenCalls,
    private readonly driver: Pick<Driver, 'postpone'>,
    private readonly aborts: AbortListeners,
  ) {}

  get size(): number {
    return this.waiting.size;
  }

  /** Its task stays in the queue, and is skipped when it comes out. */
  remove(call: Call): void {
    this.waiting.delete(this.requests.get(call)!);
  }

  add(call: Call): void {
    const { key } = call;
    const request: CallRequest = [1, false, call.method.name!, call.args!];
    const task: QueueChildMessage = {
      request,
      onStart() {},
      onEnd: (error, result) => {
        this.waiting.delete(request);
        if (error === null || error === undefined) call.resolve(result);
        else if ((error as { code?: unknown }).code === 'ERR_FARM_ENDED') call.abandon(error);
        else call.reject(error);
      },
      onCustomMessage: (message) => call.emit(message),
    };
    const worker = key === undefined ? null : this.calls.dispatcher.workerOfKey(key);
    this.waiting.set(request, call);
    this.requests.set(call, request);
    this.hasNewUnboundCall = worker === null;
    try {
      if (worker === null) this.queue.enqueue(task);
      else this.queue.enqueue(task, worker);
    } catch (error) {
      this.waiting.delete(request);
      call.reject(error);
    }
  }

  /** Submits one task for an idle worker. False if there is none. */
  submitNext(): boolean {
    if (this.waiting.size === 0) return false;
    const idle = this.calls.dispatcher.idleWorkers(this.hasNewUnboundCall);
    this.hasNewUnboundCall = false;
    try {
      return idle.some((worker) => this.submitNextFor(worker));
    } catch (error) {
      // Nothing can be got out of the queue, so what is in it would wait for ever.
      for (const call of this.waiting.values()) call.reject(error);
      this.waiting.clear();
      return false;
    }
  }

  end(): void {
    abandonAll(this.waiting.values());
    this.waiting.clear();
  }

  private submitNextFor(worker: number): boolean {
    const task = this.queue.dequeue(worker);
    if (!task) return false;
    const { request } = task;
    if (request[1]) {
      throw codedError('ERR_INVALID_OPTION', 'Queue implementation returned processed task');
    }
    request[1] = true;
    const original = this.waiting.get(request);
    // It has been rejected already.
    if (!original) return true;
    task.onStart({ getWorkerId: () => worker });
    this.waiting.delete(request);
    const [, , name, args] = request;
    const { method } = original;
    const call = original.copy(name === method.name ? method : defineMethod(name), args);
    call.listen((message) => task.onCustomMessage(message));
    // Not through its promise, which a blocked caller would wait for in vain.
    call.redirectOutcome((threw, value) =>
      this.driver.postpone(() => {
        try {
          if (threw) task.onEnd(value as Error, null);
          else task.onEnd(null, value);
        } catch (error) {
          rethrow(error);
        }
      }),
    );
    call.watchSignal?.(this.aborts);
    this.calls.dispatcher.submitDequeued(this.calls.add(call), call.key, call.policy, worker);
    return true;
  }
}
