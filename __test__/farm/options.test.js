'use strict';

const assert = require('node:assert/strict');
const os = require('node:os');
const { test } = require('node:test');
const { messageParent, PriorityQueue, Worker } = require('../..');
const { memoryLimitInBytes, resolveSettings } = require('../../dist/farm/settings');

const BAD = {
  computeWorkerKey: ['key'],
  enableWorkerThreads: ['yes'],
  exposedMethods: ['add', [1]],
  forkOptions: [[], { serialization: 'xml' }, { execArgv: '--x' }, { stdio: 'loud' }],
  idleMemoryLimit: [-1, NaN, '1GB'],
  idleTimeout: [-1],
  maxQueue: [-1, 0.5],
  minWorkers: [-1, 0.5],
  taskTimeout: [0, '5'],
  maxRetries: [-1, 1.5, '3'],
  numWorkers: [0, -1, 1.5, NaN, Infinity, '2'],
  resourceLimits: [5],
  setupArgs: [{}],
  taskQueue: [{ enqueue() {} }],
  WorkerPool: [{}],
  workerGracefulExitTimeout: [-1, NaN],
  workerSchedulingPolicy: ['random'],
};

test('a bad option is a TypeError that names it and what is allowed', () => {
  for (const [name, values] of Object.entries(BAD)) {
    for (const value of values) {
      assert.throws(() => new Worker(__filename, { [name]: value }), {
        name: 'TypeError',
        code: 'ERR_INVALID_OPTION',
        message: new RegExp(`^${name}(\\.\\w+)? must be .+, got `),
      });
    }
  }
});

test('minWorkers cannot raise the default numWorkers past its limit', () => {
  assert.throws(() => resolveSettings(__filename, { minWorkers: 4097 }), {
    code: 'ERR_INVALID_OPTION',
    message: 'minWorkers must be at most numWorkers (4096), got 4097',
  });
});

test('other bad arguments are coded TypeErrors', () => {
  const expected = { name: 'TypeError', code: 'ERR_INVALID_ARGUMENT' };
  const message = "'workerPath' must be absolute, got './worker'";
  assert.throws(() => new Worker('./worker'), { ...expected, message });
  assert.throws(() => new Worker(), expected);
  assert.throws(() => new Worker(__filename, 4), expected);
  assert.throws(() => new PriorityQueue(), expected);
  assert.throws(() => messageParent(1, {}), /"messageParent" can only be used inside a worker/);
});

test('the defaults are those of jest-worker', () => {
  const [ours, theirs] = [Worker, require('jest-worker').Worker].map((Farm) => {
    let seen;
    class WorkerPool {
      constructor(...args) {
        seen = args;
      }
      send() {}
    }
    new Farm(__filename, { WorkerPool, exposedMethods: [], numWorkers: 2, maxRetries: null });
    return seen;
  });
  assert.deepEqual(ours, theirs);
});

test('a fractional memory limit is a share of the container, if there is one', (t) => {
  const constrained = t.mock.method(process, 'constrainedMemory', () => 1000);
  assert.deepEqual([0.5, 1, 4096, 0].map(memoryLimitInBytes), [500, 1000, 4096, 0]);
  for (const none of [0, undefined, 2 ** 64]) {
    constrained.mock.mockImplementation(() => none);
    assert.equal(memoryLimitInBytes(1), os.totalmem());
  }
});
