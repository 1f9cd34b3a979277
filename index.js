'use strict';

const api = {};

// For callers compiled by Babel or TypeScript, which look for `default` only with this mark.
Object.defineProperty(api, '__esModule', { value: true });

/** Loads a module when one of its names is first used: a worker or a test needs only a few. */
function offer(names, load) {
  for (const name of names.split(' ')) {
    const set = (value) => Object.defineProperty(api, name, { value, writable: true });
    const get = () => set(load()[name])[name];
    Object.defineProperty(api, name, { get, set, enumerable: true, configurable: true });
  }
}

// Read now, because by its first use a test may have mocked the file system. No worker is a test.
const read = () => require('./dist/soft-entry');
const run = require('./dist/shared').sharedIfAny('worker') ? () => read()() : read();
let loaded;
const soft = () => (loaded ??= run());
offer('proxy soft wrap flush softly scoped group collect failures settle onFailure', soft);
offer('hard passes warn SoftAssert softAssert SoftAssertionError withSoft', soft);

const farm = () => require('./dist/farm-entry');
offer('Worker FifoQueue PriorityQueue withOptions sync stream broadcast stats drain', farm);
offer('default', () => ({ default: api.Worker }));
offer('currentSignal', () => require('./dist/worker/current-signal'));
offer('messageParent', () => require('./dist/worker/message-parent'));

module.exports = api;

// Never runs. Tools read the names from this, as Node does when this file is imported by its path.
/* eslint-disable no-constant-binary-expression, no-undef */
0 && (exports.default = Worker);
// prettier-ignore
0 && (module.exports = {
  proxy, soft, wrap, flush, softly, scoped, group, collect, failures, settle, onFailure,
  hard, passes, warn, SoftAssert, softAssert, SoftAssertionError, withSoft,
  Worker, FifoQueue, PriorityQueue, messageParent,
  withOptions, sync, stream, broadcast, stats, drain, currentSignal,
});
