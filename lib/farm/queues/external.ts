import { defineMethod } from '../../codec/messages';
import { codedError } from '../../errors';
import { rethrow } from '../../timers';
import type { AbortListeners } from '../call/abort-listeners';
import { abandonAll, type Call } from '../call/call';
import type { OpenCalls, WaitingCalls } from '../call/open-calls';
import type { Driver } from '../driver';
import type { CallRequest, QueueChildMessage, TaskQueue } from '../types';

/**
 * Runs calls in the order of a `taskQueue` that the user has written. Each call is given to that
 * queue as a task, in jest-worker's shape, and the queue is asked for a task whenever a worker is
 * idle.
 *
 * The queue may change a task's method or arguments, or wrap its callbacks. So a dequeued task is
 * run as a second call, whose outcome reaches the original through the task's `onEnd`.
 */
export class ExternalQueue implements WaitingCalls {
  /**
   * The calls in the user's queue. They are looked up by request, because a queue may return a copy
   * of a task.
   */
  private readonly waiting = new Map<CallRequest, Call>();
  private readonly requests = new WeakMap<Call, CallRequest>();
  /**
   * Whether a call that any worker may run has just been added. Only for such a call are the idle
   * workers tried in the order of `workerSchedulingPolicy`, which advances its round-robin.
   */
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

  values(): Iterable<Call> {
    return this.waiting.values();
  }

  /**
   * A `TaskQueue` cannot remove a task, so the call's task stays, and is skipped when it is
   * dequeued.
   */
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

  /**
   * Dequeues one task for a worker with room, and submits it. Returns false if there is no such
   * task.
   */
  submitNext(): boolean {
    if (this.waiting.size === 0) return false;
    const workers = this.calls.dispatcher.workersWithRoom(this.hasNewUnboundCall);
    this.hasNewUnboundCall = false;
    try {
      return workers.some((worker) => this.submitNextFor(worker));
    } catch (error) {
      // The queue is broken, so the calls in it would wait for ever.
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
    const [, isProcessed] = request;
    if (isProcessed) {
      throw codedError('ERR_INVALID_OPTION', 'Queue implementation returned processed task');
    }
    request[1] = true;
    const original = this.waiting.get(request);
    // The call was removed while its task was in the queue. Returning true makes the driver ask for
    // the next task.
    if (!original) return true;
    task.onStart({ getWorkerId: () => worker });
    this.waiting.delete(request);
    const [, , name, args] = request;
    const { method } = original;
    const call = original.copy(name === method.name ? method : defineMethod(name), args);
    call.listen((message) => task.onCustomMessage(message));
    // The outcome bypasses the promise, whose callbacks could not run while a caller is blocked.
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
