// What the root entry has of the farm. It is bundled, so that all of it is read at once.

export { FifoQueue, PriorityQueue } from '../queues/stock';
export { broadcast, drain, stats, stream, withOptions } from './functions';
export { sync } from './sync';
export { Worker } from './worker';
