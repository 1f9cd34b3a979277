/// <reference types="node" />

export { flush, proxy, soft, SoftAssert, softAssert, wrap } from './dist/soft/soft-assert';

export { messageParent } from './dist/farm/message-parent';
export { FifoQueue, PriorityQueue } from './dist/farm/queues';
export type {
  PromiseWithCustomMessage,
  TaskQueue,
  WorkerFarmOptions,
  WorkerPoolInterface,
  WorkerPoolOptions,
} from './dist/farm/types';
export { type JestWorkerFarm, Worker, Worker as default } from './dist/farm/worker';
