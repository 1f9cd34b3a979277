'use strict';
// Each entry loads a library, and gives a function that opens a pool with its default settings.

const worker = (name) => require.resolve(`../workers/${name}`);

const jestWorkerApi = (library, enableWorkerThreads) => async () => {
  const { Worker, PriorityQueue, sync } = require(library);
  return ({ workers, keyed, prioritised }) => {
    const farm = new Worker(worker('tasks'), {
      numWorkers: workers,
      enableWorkerThreads,
      computeWorkerKey: keyed ? (_method, i) => `file-${i}` : undefined,
      taskQueue: prioritised ? new PriorityQueue((_method, i) => (i * 7919) % 1000) : undefined,
    });
    const blocking = (name) => sync(farm)[name];
    return { method: (name) => farm[name], blocking, close: () => farm.end() };
  };
};

const piscinaApi = (load) => async () => {
  const Pool = await load();
  return ({ workers }) => {
    const pool = new Pool({
      filename: worker('one-argument'),
      minThreads: workers,
      maxThreads: workers,
    });
    return {
      method:
        (name) =>
        (...args) =>
          pool.run([name, ...args]),
      close: () => pool.destroy(),
    };
  };
};

module.exports = {
  'ours, processes': jestWorkerApi('../..', false),
  'ours, threads': jestWorkerApi('../..', true),
  'jest-worker, processes': jestWorkerApi('jest-worker', false),
  'jest-worker, threads': jestWorkerApi('jest-worker', true),
  piscina: piscinaApi(() => require('piscina')),
  tinypool: piscinaApi(async () => (await import('tinypool')).default),

  async workerpool() {
    const { pool: open } = require('workerpool');
    return ({ workers }) => {
      const pool = open(worker('workerpool'), { minWorkers: workers, maxWorkers: workers });
      return {
        method:
          (name) =>
          (...args) =>
            pool.exec(name, args),
        close: () => pool.terminate(),
      };
    };
  },

  async poolifier() {
    const { FixedThreadPool } = require('poolifier');
    return ({ workers }) => {
      const pool = new FixedThreadPool(workers, worker('poolifier'));
      const method =
        (name) =>
        (...args) =>
          pool.execute([name, ...args], ['minify', 'wait'].includes(name) ? name : 'sync');
      // The promise of poolifier's `destroy` sometimes never settles, so it is not returned.
      return { method, close: () => void pool.destroy() };
    };
  },

  async synckit() {
    const call = require('synckit').createSyncFn(worker('synckit'));
    return () => ({
      blocking:
        (name) =>
        (...args) =>
          call(name, ...args),
      close() {},
    });
  },

  /**
   * A baseline with no workers. It does only what no pool can avoid in the parent: a promise for
   * each call, and a result in new memory.
   */
  async 'no messaging'() {
    const tasks = require(worker('tasks'));
    let text;
    const copy = (value) => {
      if (typeof value === 'string')
        return (text ??= Buffer.from(value, 'utf16le')).toString('utf16le');
      return Buffer.isBuffer(value) ? Buffer.from(value) : value;
    };
    const waiting = [];
    const answer = () => {
      for (const [resolve, name, args] of waiting.splice(0)) resolve(copy(tasks[name](...args)));
    };
    const method =
      (name) =>
      (...args) =>
        new Promise((resolve) => {
          if (waiting.push([resolve, name, args]) === 1) setImmediate(answer);
        });
    return () => ({ method, close() {} });
  },
};
