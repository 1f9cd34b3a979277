/// <reference types="node" />

export { type FailureData, SoftAssertionError } from './dist/soft/error';
export * from './dist/soft/functions';
export { SoftAssert, softAssert } from './dist/soft/soft-assert';
export type { Soft, SoftAssertOptions, SoftExpect } from './dist/soft/types';
export { withSoft } from './dist/soft/with-soft';

export { currentSignal } from './dist/worker/current-signal';
export { messageParent } from './dist/worker/message-parent';
export { FifoQueue, PriorityQueue } from './dist/farm/queues/stock';
export type {
  CallOptions,
  FarmStats,
  PromiseWithCustomMessage,
  TaskQueue,
  WorkerFarmOptions,
  WorkerPoolInterface,
  WorkerPoolOptions,
} from './dist/farm/types';
export { broadcast, drain, stats, stream, withOptions } from './dist/farm/api/functions';
export { type JestWorkerFarm, Worker, Worker as default } from './dist/farm/api/worker';
