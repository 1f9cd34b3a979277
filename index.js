'use strict';

// The package's root on Node. Each export is a getter that loads its module at first use.

const api = {};

// Code that Babel or TypeScript has compiled uses `default` only if the module has this mark.
Object.defineProperty(api, '__esModule', { value: true });

/**
 * Exports the space-separated `names` from the module that `load` returns. `load` is not called
 * until one of them is used, because a worker or a test needs only a few.
 */
function exportLazily(names, load) {
  for (const name of names.split(' ')) {
    const set = (value) => Object.defineProperty(api, name, { value, writable: true });
    const get = () => set(load()[name])[name];
    Object.defineProperty(api, name, { get, set, enumerable: true, configurable: true });
  }
}

// The bundle of soft assertions exports one function, which runs its code. The file is read now,
// because by its first use a test may have mocked the file system. A farm's worker puts off the
// read as well, so that it starts sooner. A test in Jest's sandbox never counts as such a worker,
// because the sandbox has its own `globalThis`.
const readBundle = () => require('./dist/soft-entry');
const isFarmWorker = require('./dist/worker-hooks').workerHooks() !== undefined;
const runBundle = isFarmWorker ? () => readBundle()() : readBundle();
let softExports;
const soft = () => (softExports ??= runBundle());
exportLazily('proxy soft wrap flush softly scoped group collect failures settle onFailure', soft);
exportLazily('each hard passes warn SoftAssert softAssert SoftAssertionError withSoft', soft);

const farm = () => require('./dist/farm-entry');
exportLazily('Worker FifoQueue PriorityQueue withOptions sync stream broadcast', farm);
exportLazily('stats drain restart', farm);
exportLazily('default', () => ({ default: api.Worker }));
exportLazily('currentSignal', () => require('./dist/worker/current-signal'));
exportLazily('parent', () => require('./dist/worker/parent'));
exportLazily('transfer', () => require('./dist/worker/transfer'));
exportLazily('messageParent', () => require('./dist/worker/message-parent'));

module.exports = api;

// These statements never run. Static analysis reads the names of the exports from them, as Node
// does when an ES module imports this file by its path.
/* eslint-disable no-constant-binary-expression, no-undef */
0 && (exports.default = Worker);
// prettier-ignore
0 && (module.exports = {
  proxy, soft, wrap, flush, softly, scoped, group, collect, failures, settle, onFailure,
  each, hard, passes, warn, SoftAssert, softAssert, SoftAssertionError, withSoft,
  Worker, FifoQueue, PriorityQueue, messageParent,
  withOptions, sync, stream, broadcast, stats, drain, restart, currentSignal, parent, transfer,
});
