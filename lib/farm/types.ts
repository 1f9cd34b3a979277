// The farm's public types. Their names and members are jest-worker's.

import type { ForkOptions } from 'node:child_process';
import type { ResourceLimits } from 'node:worker_threads';

/** Which of several idle workers gets a call: each in turn, or always the lowest-numbered. */
export type WorkerSchedulingPolicy = 'round-robin' | 'in-order';

/** The second argument of `new Worker()`. */
export type WorkerFarmOptions = {
  /** Calls for which this returns the same key run on the same worker. `null` means any worker. */
  computeWorkerKey?: (method: string, ...args: Array<unknown>) => string | null;
  /** Use threads instead of processes. Default: `false`. */
  enableWorkerThreads?: boolean;
  /** The farm's methods. Without this list, the parent loads the module to find them. */
  exposedMethods?: ReadonlyArray<string>;
  /**
   * The options of `child_process.fork`, or of the `worker_threads.Worker` constructor. With
   * `serialization: 'json'`, values follow JSON's rules instead of `structuredClone`'s.
   */
  forkOptions?: ForkOptions;
  /**
   * Replace a worker whose heap is larger than this after a call: bytes, or up to 1 a fraction of
   * the machine's or container's memory. With 0, every call gets a new worker.
   */
  idleMemoryLimit?: number;
  /** How often a call is run again after crashing its worker. Default: 3. */
  maxRetries?: number;
  /** Default: one less than the available cores, and at least 1. */
  numWorkers?: number;
  /** Limits for each worker thread. Processes ignore them. */
  resourceLimits?: ResourceLimits;
  /** The arguments of the module's `setup`, which each worker runs before its first call. */
  setupArgs?: Array<unknown>;
  /** The order of waiting calls. Default: a `FifoQueue`. */
  taskQueue?: TaskQueue;
  /** A class that runs the calls, in place of local processes or threads. */
  WorkerPool?: new (workerPath: string, options?: WorkerPoolOptions) => WorkerPoolInterface;
  /** Milliseconds that a worker gets to finish and exit before it is killed. Default: 500. */
  workerGracefulExitTimeout?: number;
  /** Default: `'round-robin'`. */
  workerSchedulingPolicy?: WorkerSchedulingPolicy;
};

/** What a `WorkerPool` is constructed with: the farm's options, with defaults filled in. */
export type WorkerPoolOptions = {
  enableWorkerThreads: boolean;
  forkOptions: ForkOptions;
  idleMemoryLimit?: number;
  maxRetries: number;
  numWorkers: number;
  resourceLimits: ResourceLimits;
  setupArgs: Array<unknown>;
  workerGracefulExitTimeout?: number;
};

/** What `end()` resolves with. */
export type PoolExitResult = {
  /** Whether a worker had to be killed, because it did not exit in time. */
  forceExited: boolean;
};

/** The promise of a call. */
export interface PromiseWithCustomMessage<T> extends Promise<T> {
  /** Listens to what the call passes to `messageParent`. Returns a function that stops that. */
  UNSTABLE_onCustomMessage?: (listener: OnCustomMessage) => () => void;
}

export type OnCustomMessage = (message: unknown) => void;
export type OnEnd = (error: Error | null, result: unknown) => void;
export type OnStart = (worker: WorkerInterface) => void;

export type CallRequest = [type: 1, isProcessed: boolean, methodName: string, args: Array<unknown>];

/** A waiting call, as a `TaskQueue` sees it. */
export type QueueChildMessage = {
  request: CallRequest;
  onStart: OnStart;
  onEnd: OnEnd;
  onCustomMessage: OnCustomMessage;
};

/** Holds waiting calls, and decides their order. */
export interface TaskQueue {
  /** Adds a task: for one worker, counted from 0, or for any. */
  enqueue(task: QueueChildMessage, workerId?: number): void;
  /** Removes the task that this worker should run next. */
  dequeue(workerId: number): QueueChildMessage | null;
}

/** One worker of a `WorkerPool`. */
export interface WorkerInterface {
  /** Its place in the pool, counted from 0. */
  getWorkerId(): number;
}

/** Runs calls on behalf of a farm, which sends each of its workers one at a time. */
export interface WorkerPoolInterface {
  /** Runs a call on a worker, and reports its outcome through `onEnd`. */
  send(
    workerId: number,
    request: CallRequest,
    onStart: OnStart,
    onEnd: OnEnd,
    onCustomMessage: OnCustomMessage,
  ): void;
  /** Answers the farm's `start()`. */
  start(): Promise<void>;
  /** Answers the farm's `end()`. */
  end(): Promise<PoolExitResult>;
  /** Answers the farm's `getStdout()`. */
  getStdout(): NodeJS.ReadableStream;
  /** Answers the farm's `getStderr()`. */
  getStderr(): NodeJS.ReadableStream;
  /** For the pool's own use. */
  getWorkers?(): Array<WorkerInterface>;
  /** For the pool's own use. */
  createWorker?(options: never): WorkerInterface;
}

type Reserved = 'end' | 'getStderr' | 'getStdout' | 'setup' | 'teardown' | `_${string}`;

/** The names of a module's functions that become methods of a farm. */
export type MethodName<T> = {
  [K in keyof T]-?: K extends Reserved
    ? never
    : T[K] extends (...args: never) => unknown
      ? K
      : never;
}[keyof T];

/** A module's functions as a farm has them: with the same parameters, and always async. */
export type WorkerModule<T> = {
  [K in keyof T as K & MethodName<T>]: T[K] extends (...args: infer Args) => infer Result
    ? (...args: Args) => PromiseWithCustomMessage<Awaited<Result>>
    : never;
};
