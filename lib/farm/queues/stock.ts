// The two queues that the package exports. A farm that is given one orders its calls in Rust, and
// never calls the queue. The queues' methods are for a subclass, or for use without a farm.

import type { TaskQueues } from '../../../binding';
import { invalidArgument } from '../../validate';
import { native } from '../../native';
import { IdTable } from '../id-table';
import type { QueueChildMessage, TaskQueue } from '../types';

/** Gives a call's priority. Lower numbers run first. */
// The arguments are `any`, so that a callback may declare their types itself.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type ComputePriority = (method: string, ...args: any[]) => number;

/** Holds tasks in the same Rust queues that a farm uses, so that both have the same order. */
class TaskStore {
  private readonly tasks = new IdTable<QueueChildMessage>();
  private readonly queues: TaskQueues = new (native().TaskQueues)();

  push(task: QueueChildMessage, workerId: number | undefined, priority?: number): void {
    if (workerId !== undefined && workerId !== null) checkWorkerId(workerId);
    this.queues.push(this.tasks.add(task), workerId, priority);
  }

  pop(workerId: number): QueueChildMessage | null {
    checkWorkerId(workerId);
    const id = this.queues.pop(workerId);
    if (id === null) return null;
    const task = this.tasks.take(id);
    this.tasks.trim();
    return task;
  }
}

function checkWorkerId(id: number): void {
  const limit = native().MAX_WORKERS;
  if (!Number.isInteger(id) || id < 0 || id >= limit) {
    throw invalidArgument('workerId', `an integer from 0 to ${limit - 1}`, id);
  }
}

/** Runs calls in the order they were made, whether or not they are bound to a worker. */
export class FifoQueue implements TaskQueue {
  #tasks: TaskStore | undefined;

  /** Adds a task: for one worker, counted from 0, or for any. */
  enqueue(task: QueueChildMessage, workerId?: number): void {
    (this.#tasks ??= new TaskStore()).push(task, workerId);
  }

  /** Removes the oldest task that this worker may run. */
  dequeue(workerId: number): QueueChildMessage | null {
    return (this.#tasks ??= new TaskStore()).pop(workerId);
  }
}

const priorities = new WeakMap<TaskQueue, ComputePriority>();

/**
 * Runs the call with the lowest priority number first. Among equal priorities, calls bound to a
 * worker come before the others, and otherwise the order of the calls is kept.
 */
export class PriorityQueue implements TaskQueue {
  #tasks: TaskStore | undefined;

  /** @param computePriority Gets each call's method name and arguments. */
  constructor(computePriority: ComputePriority) {
    if (typeof computePriority !== 'function') {
      throw invalidArgument('computePriority', 'a function', computePriority);
    }
    priorities.set(this, computePriority);
  }

  /** Adds a task: for one worker, counted from 0, or for any. */
  enqueue(task: QueueChildMessage, workerId?: number): void {
    const [, , method, args] = task.request;
    const priority = Number(priorities.get(this)!(method, ...args));
    (this.#tasks ??= new TaskStore()).push(task, workerId, priority);
  }

  /** Removes the most urgent task that this worker may run. */
  dequeue(workerId: number): QueueChildMessage | null {
    return (this.#tasks ??= new TaskStore()).pop(workerId);
  }
}

/** The two classes' original methods, by which `nativeOrder` recognises an unchanged queue. */
const STOCK = [FifoQueue, PriorityQueue].map(({ prototype }) => ({
  enqueue: prototype.enqueue,
  dequeue: prototype.dequeue,
}));

/**
 * Returns what a farm needs to keep this queue's order in Rust. Returns undefined if the queue is
 * the user's own, or its methods have been overridden, so that the farm must call it.
 * @internal
 */
export function nativeOrder(queue?: TaskQueue): { priority?: ComputePriority } | undefined {
  if (!queue) return {};
  const stock = STOCK.some((it) => it.enqueue === queue.enqueue && it.dequeue === queue.dequeue);
  return stock ? { priority: priorities.get(queue) } : undefined;
}
