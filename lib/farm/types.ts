// The farm's public types. Those that jest-worker has too keep its names and members.

import type { ForkOptions as ProcessOptions, SpawnOptions } from 'node:child_process';
import type { ResourceLimits, WorkerOptions as ThreadOptions } from 'node:worker_threads';

/** @types/node calls this `TransferListItem` in some versions, and `Transferable` in others. */
type Transferable = NonNullable<ThreadOptions['transferList']>[number];

/**
 * A callback that may declare narrower parameters than `Args`. TypeScript allows that for a method,
 * and not for a function type.
 */
type Callback<Args extends unknown[], Result> = { method(...args: Args): Result }['method'];

/**
 * The options of a process and of a thread. Each kind of worker takes its own. This is no interface,
 * because a user's own declarations could not name one that the package's root does not export.
 */
type ForkOptions = ProcessOptions &
  Pick<SpawnOptions, 'argv0' | 'windowsHide'> &
  Omit<ThreadOptions, keyof ProcessOptions | 'eval'>;

/** Which of several idle workers gets a call: each in turn, or always the lowest-numbered. */
export type WorkerSchedulingPolicy = 'round-robin' | 'in-order';

/** A farm's options, in the forms that jest-worker's types allow. `new Worker()` takes more. */
export type WorkerFarmOptions = {
  /**
   * Ends the stack of a worker's error with where the call was made, and not where it is awaited.
   * That slows every call. Default: false.
   */
  captureCallStacks?: boolean;
  /** Calls for which this returns the same key run on the same worker. `null` means any worker. */
  computeWorkerKey?: Callback<[method: string, ...args: Array<unknown>], string | null>;
  /** How many async calls one worker may run at once. Default: 1. */
  concurrency?: number;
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
  /** Milliseconds after which an idle worker exits, down to `minWorkers`. Default: never. */
  idleTimeout?: number;
  /**
   * Milliseconds for which healthy worker processes stay after the farm has ended, for the next such
   * farm to take. The module's own state lasts. Default: the variable `SOFT_ASSERT_KEEP_WARM`, or 0.
   */
  keepWarm?: number;
  /** More files or folders whose change makes a kept worker stale, besides the project's own. */
  keepWarmFiles?: ReadonlyArray<string | URL>;
  /** Past this many waiting calls, a call rejects with `ERR_QUEUE_FULL`. Default: no limit. */
  maxQueue?: number;
  /**
   * How many workers are there from the start. More start on demand, up to `numWorkers`.
   * Default: `numWorkers`, or 0 with an `idleTimeout`.
   */
  minWorkers?: number;
  /** Milliseconds that a call may run before it rejects and its worker is replaced. */
  taskTimeout?: number;
  /**
   * Lets the process exit whenever no call is unsettled, with no need for `end()`. Default: false.
   */
  unref?: boolean;
  /** How many times a call may be run again after crashing its worker. Default: 3. */
  maxRetries?: number;
  /**
   * Default: one less than the available cores, and at most the variable `SOFT_ASSERT_MAX_WORKERS`,
   * but at least 1 and at least `minWorkers`.
   */
  numWorkers?: number;
  /** An object whose functions the workers can call through `parent()`. */
  parent?: object;
  /** Limits for each worker thread. Processes ignore them, and Node's heap flags override them. */
  resourceLimits?: ResourceLimits;
  /** The arguments of the module's `setup`, which each worker runs before its first call. */
  setupArgs?: Array<unknown>;
  /**
   * Milliseconds that a worker may take to start, load the module and run `setup`, before its call
   * rejects. Default: no limit, or at least 60,000 while calls have a timeout.
   */
  setupTimeout?: number;
  /** The order of waiting calls. Default: a `FifoQueue`. */
  taskQueue?: TaskQueue;
  /** A class that runs the calls, instead of local processes or threads. */
  WorkerPool?: new (workerPath: string, options?: WorkerPoolOptions) => WorkerPoolInterface;
  /** Milliseconds that a worker gets to finish and exit before it is killed. Default: 500. */
  workerGracefulExitTimeout?: number;
  /** Default: `'round-robin'`. */
  workerSchedulingPolicy?: WorkerSchedulingPolicy;
};

/** `T`, in which `Wider` adds to the types of some members, and any member may be `Unset`. */
type Widen<T, Wider, Unset = null | undefined> = {
  [K in keyof T]?: T[K] | (K extends keyof Wider ? Wider[K] : never) | Unset;
};

type ReadonlyArrays<T> = { [K in keyof T]-?: Readonly<Extract<T[K], unknown[]>> };

/**
 * All that `new Worker()` accepts. This is apart from `WorkerFarmOptions`, because programs read the
 * members of that type, and pass them on to jest-worker or to Node.
 */
export type AcceptedFarmOptions = Widen<
  WorkerFarmOptions,
  ReadonlyArrays<Pick<WorkerFarmOptions, 'setupArgs'>> & {
    computeWorkerKey: Callback<[method: string, ...args: Array<unknown>], unknown>;
    forkOptions: Widen<
      ForkOptions,
      ReadonlyArrays<Pick<ForkOptions, 'argv' | 'execArgv' | 'stdio' | 'transferList'>> & {
        /** The values become strings. The symbol is `SHARE_ENV`. */
        env: object | symbol;
        resourceLimits: Widen<ResourceLimits, unknown>;
      }
    >;
    resourceLimits: Widen<ResourceLimits, unknown>;
    taskQueue: Pick<TaskQueue, 'enqueue'> & {
      dequeue(workerId: number): QueueChildMessage | null | undefined;
    };
    WorkerPool: new (workerPath: string, options: WorkerPoolOptions) => WorkerPoolInterface;
  }
>;

/**
 * What a `WorkerPool` is constructed with: the farm's options of the same names. Those that are
 * required here have their defaults filled in.
 */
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

export type OnCustomMessage = Callback<[message: unknown], void>;
export type OnEnd = (error: Error | null, result: unknown) => void;
export type OnStart = Callback<[worker: WorkerInterface], void>;

/**
 * A call in jest-worker's shape. The 1 is that package's code for a call. `isProcessed` becomes
 * true when the call is taken from its queue to be run.
 */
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
  /** Returns the worker's number in the pool, counted from 0. */
  getWorkerId(): number;
}

/** Runs calls on behalf of a farm. The farm gives each worker of the pool one call at a time. */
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

/** The second argument of `withOptions`. */
export interface CallOptions {
  /** Milliseconds that the call may run, instead of `taskTimeout`. */
  timeout?: number;
  /**
   * When it aborts, the call rejects with its reason. A waiting call then never runs, and a running
   * one can see the abort through `currentSignal`.
   */
  signal?: AbortSignal;
  /**
   * ArrayBuffers and ports to move to a thread. With processes or `serialization: 'json'`, a buffer
   * is copied instead, and a port makes the call reject.
   */
  transfer?: readonly Transferable[];
  /** Gets what the call sends with `messageParent`, in order and before its result. */
  onMessage?: OnCustomMessage;
  /** Functions that this call can reach through `parent()`. They come before the farm's own. */
  parent?: object;
}

/** With TypeScript's DOM library, the global streams and ports have other types than Node's. */
type WebTransferable =
  | { getReader(): unknown }
  | { getWriter(): unknown }
  | { readable: object; writable: object }
  | { onmessageerror: unknown; start(): void };

/** All that `withOptions` accepts, also under `exactOptionalPropertyTypes`. */
export type AcceptedCallOptions = Widen<
  CallOptions,
  { transfer: readonly (Transferable | WebTransferable)[] },
  undefined
>;

/** The second argument of `restart`. */
export interface RestartOptions {
  /** The arguments of `setup` for every later worker. Default: those that were given last. */
  setupArgs?: readonly unknown[] | undefined;
}

/** A farm's methods that come from its module. */
export type Calls<F> = Omit<F, 'start' | 'end' | 'getStdout' | 'getStderr' | symbol>;

type Outcome<M> = M extends (...args: never) => Promise<infer Result> ? Result : never;
type Arguments<M> = M extends (...args: infer Args) => unknown ? Args : never;
type Sequence<Item> = AsyncIterable<Item> | Iterable<Item>;

/** What `sync` returns: the farm's methods, each returning its result and not a promise. */
export type Blocking<F> = {
  [K in keyof Calls<F>]: (...args: Arguments<F[K]>) => Outcome<F[K]>;
};

/** What `sync` makes of the parent's functions, among which no name is reserved. */
export type BlockingParent<F> = {
  [K in keyof F as Exclude<K, symbol>]: (...args: Arguments<F[K]>) => Outcome<F[K]>;
};

/** What `broadcast` returns: the farm's methods, each run on every worker. */
export type Broadcast<F> = {
  [K in keyof Calls<F>]: (...args: Arguments<F[K]>) => Promise<Outcome<F[K]>[]>;
};

/** What `stream` returns: those of the farm's methods that return something to iterate. */
export type Streams<F> = {
  [K in keyof Calls<F> as Outcome<F[K]> extends Sequence<unknown> ? K : never]: (
    ...args: Arguments<F[K]>
  ) => AsyncGenerator<
    Outcome<F[K]> extends Sequence<infer Item> ? Awaited<Item> : never,
    unknown,
    undefined
  >;
};

/** Milliseconds, to two significant digits, over all calls that ran to their end. */
export interface Percentiles {
  p50: number;
  p90: number;
  p99: number;
  max: number;
}

/** What `stats` returns. Each call made is waiting, running, completed or failed. */
export interface FarmStats {
  waiting: number;
  running: number;
  completed: number;
  failed: number;
  /** How many times calls have been run again after a crash. */
  retried: number;
  /**
   * How many workers have died or been replaced, as for `idleMemoryLimit`. Those that `idleTimeout`
   * or `end()` stopped do not count.
   */
  restarts: number;
  /** From when a call is made until it starts to run. */
  wait: Percentiles;
  /** From when a call starts to run until it ends. */
  run: Percentiles;
  workers: {
    /** The worker's `JEST_WORKER_ID`. */
    id: number;
    /** A worker is `starting` while it loads the module for a call. */
    state: 'starting' | 'idle' | 'busy' | 'stopping' | 'stopped';
    /** The method of the call that the worker has, or of the oldest if it has several. */
    method: string | null;
  }[];
}
