// The name of every option, each with other names that users know it by. Most of those are from
// piscina, tinypool, workerpool, synckit and Jest's configuration.

import type { ResourceLimits } from 'node:worker_threads';
import type { CallOptions, WorkerFarmOptions } from '../types';

const farm: Record<keyof WorkerFarmOptions, string[]> = {
  captureCallStacks: [],
  computeWorkerKey: ['workerKey'],
  concurrency: ['concurrentTasksPerWorker', 'workerParallelJobs', 'maxConcurrentCallsPerWorker'],
  enableWorkerThreads: ['workerThreads', 'useWorkerThreads', 'useThreads', 'runtime', 'workerType'],
  exposedMethods: ['methods'],
  forkOptions: ['forkOpts', 'workerOpts', 'workerThreadOpts', 'workerOptions'],
  idleMemoryLimit: ['maxMemoryLimitBeforeRecycle', 'workerIdleMemoryLimit', 'isolateWorkers'],
  idleTimeout: [],
  keepWarm: ['keepAlive', 'keepWorkers', 'keepWorkersWarm'],
  keepWarmFiles: [],
  maxQueue: ['maxQueueSize'],
  maxRetries: ['retries', 'retry', 'maxRetry'],
  minWorkers: ['minThreads'],
  numWorkers: ['maxWorkers', 'maxThreads', 'numThreads', 'workers'],
  parent: [],
  resourceLimits: [],
  setupArgs: [],
  setupTimeout: [],
  taskQueue: ['queueStrategy'],
  taskTimeout: ['timeout', 'callTimeout'],
  unref: [],
  WorkerPool: [],
  workerGracefulExitTimeout: [
    'closeTimeout',
    'terminateTimeout',
    'workerTerminateTimeout',
    'gracefulExitTimeout',
  ],
  workerSchedulingPolicy: ['loadBalancer', 'schedulingPolicy'],
};

/** These are the options of `child_process.fork` and of the `worker_threads.Worker` constructor. */
const forkOptions: Record<string, string[]> = {
  argv: ['forkArgs'],
  argv0: [],
  cwd: [],
  detached: [],
  env: [],
  execArgv: [],
  execPath: [],
  gid: [],
  killSignal: [],
  name: [],
  resourceLimits: [],
  serialization: [],
  signal: [],
  silent: [],
  stderr: [],
  stdin: [],
  stdio: [],
  stdout: [],
  timeout: [],
  trackUnmanagedFds: [],
  transferList: [],
  uid: [],
  windowsHide: [],
  windowsVerbatimArguments: [],
  workerData: [],
};

const resourceLimits: Record<keyof ResourceLimits, string[]> = {
  codeRangeSizeMb: [],
  maxOldGenerationSizeMb: ['maxOldSpaceSize'],
  maxYoungGenerationSizeMb: ['maxSemiSpaceSize'],
  stackSizeMb: [],
};

const call: Record<keyof CallOptions, string[]> = {
  onMessage: ['on', 'onCustomMessage', 'UNSTABLE_onCustomMessage'],
  parent: [],
  // `aborted` is found when the signal itself is passed in place of the options.
  signal: ['abortSignal', 'aborted'],
  timeout: ['taskTimeout', 'callTimeout'],
  transfer: ['transferList'],
};

export const NAMES = { farm, call, forkOptions, resourceLimits };

/** An object that holds options: the farm's, one of the two inside that, or a call's. */
export type Level = keyof typeof NAMES;
