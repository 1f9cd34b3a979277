// The farm's exports. scripts/bundle.js makes one file of them, dist/farm-entry.js, which index.js
// loads.

export { FifoQueue, PriorityQueue } from '../queues/stock';
export { broadcast, drain, restart, stats, stream, withOptions } from './functions';
export { sync } from './sync';
export { Worker } from './worker';
