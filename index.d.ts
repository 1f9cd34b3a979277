/// <reference types="node" />

export * from './dist/node/soft';

export { currentSignal } from './dist/worker/current-signal';
export { messageParent } from './dist/worker/message-parent';
export { parent } from './dist/worker/parent';
export { transfer } from './dist/worker/transfer';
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
export { broadcast, drain, restart, stats, stream, withOptions } from './dist/farm/api/functions';
export { sync } from './dist/farm/api/sync';
export { type JestWorkerFarm, Worker, Worker as default } from './dist/farm/api/worker';
