'use strict';
// Runs one workload of index.js on one pool, in a process of its own.

const assert = require('node:assert/strict');
const { serve, timed } = require('../subject');

const WORKER = require.resolve('../workers/waiting');
const TRIPS = 20_000;
const resolve = (id) => `/project/node_modules/${id}/index.js`;

const openOurs = (enableWorkerThreads) => (workers, concurrency) => {
  const { Worker } = require('../..');
  const options = { numWorkers: workers, concurrency, enableWorkerThreads };
  const farm = new Worker(WORKER, { ...options, parent: concurrency ? undefined : { resolve } });
  return { ask: farm.askParent, wait: farm.wait, close: () => farm.end() };
};

/** Each call gets a MessageChannel of its own, as piscina's examples show. */
function openPiscina(workers, concurrentTasksPerWorker = 1) {
  const Piscina = require('piscina');
  const threads = { minThreads: workers, maxThreads: workers };
  const pool = new Piscina({ filename: WORKER, ...threads, concurrentTasksPerWorker });
  async function ask(trips, isBlocking) {
    const { port1, port2: port } = new MessageChannel();
    const flag = new Int32Array(new SharedArrayBuffer(4));
    port1.on('message', ([id, specifier]) => {
      port1.postMessage([id, resolve(specifier)]);
      if (!isBlocking) return;
      Atomics.store(flag, 0, 1);
      Atomics.notify(flag, 0);
    });
    const task = { port, flag, trips, isBlocking };
    return pool.run(task, { name: 'askPort', transferList: [port] }).finally(() => port1.close());
  }
  return { ask, wait: (ms) => pool.run(ms, { name: 'wait' }), close: () => pool.destroy() };
}

const POOLS = {
  'ours, processes': openOurs(false),
  'ours, threads': openOurs(true),
  piscina: openPiscina,
};

const all = (count, call) => Promise.all(Array.from({ length: count }, call));

const roundTrips = (workers, isBlocking) => (open) => {
  const pool = open(workers);
  const round = async () => {
    const { results, ...measured } = await timed(TRIPS * workers, 'µs', () =>
      all(workers, () => pool.ask(TRIPS, isBlocking)),
    );
    for (const last of results) assert.equal(last, resolve(`lib-${TRIPS - 1}`));
    return measured;
  };
  return { pool, round };
};

const waits = (concurrency, count) => (open) => {
  const pool = open(2, concurrency);
  const round = async () => {
    const { results, ...measured } = await timed(count, 'µs', () =>
      all(count, () => pool.wait(10)),
    );
    assert.ok(results.every((ms) => ms === 10));
    return measured;
  };
  return { pool, round };
};

const WORKLOADS = {
  parent: roundTrips(1, false),
  'parent-two': roundTrips(2, false),
  'parent-blocking': roundTrips(1, true),
  concurrency: waits(20, 2000),
  'concurrency-wide': waits(500, 20_000),
};

const [poolName, workloadName] = process.argv.slice(2);
const { pool, round } = WORKLOADS[workloadName](POOLS[poolName]);
void serve(round, { close: pool.close });
