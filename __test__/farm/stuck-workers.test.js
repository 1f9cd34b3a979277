'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { broadcast, FifoQueue, stats, withOptions } = require('../..');
const {
  blockUntil,
  inBoth,
  inThreads,
  range,
  rejection,
  until,
  warnings,
} = require('../support/farm');

// `jam` leaves a timer behind that keeps its worker until `release('jam')`.
const JAM = `const pause = new Int32Array(new SharedArrayBuffer(4));
  const block = () => { log('jam'); while (!fs.existsSync(LOG + '.jam')) Atomics.wait(pause, 0, 0, 10); };
  exports.jam = () => void setTimeout(block);
  exports.jamAtOnce = (size) => (setImmediate(block), Buffer.alloc(size));
  exports.jamInMicrotask = () => void Promise.resolve().then(block);`;

async function jammed(p, options) {
  const farm = p.farm(JAM, { numWorkers: 2, workerGracefulExitTimeout: 200, ...options });
  await farm.start();
  await farm.jam('old');
  await until(() => p.logged().length);
  return farm;
}

const byArgument = { computeWorkerKey: (_method, key) => key ?? null };
const ownQueue = () => ({ taskQueue: new (class extends FifoQueue {})() });

inBoth("a stuck worker's calls move, and it is used again once it recovers", async (p) => {
  for (const options of [{}, ownQueue()]) {
    const farm = await jammed(p, { ...options, workerSchedulingPolicy: 'in-order' });
    assert.deepEqual(await Promise.all(range(4).map(() => farm.id())), [2, 2, 2, 2]);
    p.release('jam');
    await until(async () => (await farm.id()) === 1);
    assert.equal(stats(farm).restarts, 0);
    for (const file of ['log', 'log.jam']) fs.rmSync(p.path(file));
  }
});

inBoth('a new key moves with its calls, and an old one waits for its worker', async (p) => {
  const farm = await jammed(p, { ...byArgument, workerSchedulingPolicy: 'in-order' });
  const [fresh, old] = [range(3).map(() => farm.id('new')), farm.id('old')];
  assert.deepEqual(await Promise.all(fresh), [2, 2, 2]);
  p.release('jam');
  assert.deepEqual([await old, await farm.id('new')], [1, 2]);
});

inThreads('shared memory that was sent to a stuck thread reaches the right calls', async (p) => {
  const farm = await jammed(p, { workerSchedulingPolicy: 'in-order' });
  const cell = (n) => new Int32Array(new SharedArrayBuffer(4)).fill(n);
  assert.equal((await farm.echo(cell(1)))[0], 1);
  p.release('jam');
  assert.deepEqual(await broadcast(farm).echo(cell(2)), [cell(2), cell(2)]);
});

inBoth('with a timeout, a stuck worker is replaced and its keyed calls run', async (p, t) => {
  const warned = warnings(t);
  const farm = await jammed(p, { ...byArgument, taskTimeout: 900 });
  assert.deepEqual(await Promise.all([farm.id('old'), farm.id('old')]), [1, 1]);
  assert.deepEqual([stats(farm).restarts, stats(farm).retried], [1, 0]);
  assert.match(warned('ERR_WORKER_STUCK').join(), /^Worker 1 was stuck between calls .*file0\.js/);
});

inBoth("one call's own timeout is enough, wherever it waits", async (p, t) => {
  warnings(t);
  const rounds = [{}, ownQueue()].map((options) => {
    const farm = p.farm(JAM, options);
    const timed = withOptions(farm, { timeout: 900 });
    return Promise.all([farm.jamInMicrotask(), farm.echo(1), timed.echo(2)]);
  });
  for (const results of await Promise.all(rounds)) assert.deepEqual(results, [undefined, 1, 2]);
});

inBoth('a worker that gets stuck halfway through a large result fails that call', async (p, t) => {
  warnings(t);
  const farm = p.farm(JAM, { taskTimeout: 900 });
  await farm.start();
  const call = rejection(farm.jamAtOnce(2e7));
  assert.ok(blockUntil(() => p.logged().length));
  assert.deepEqual([(await call).code, await farm.echo(1)], ['ERR_WORKER_STUCK', 1]);
});

inBoth('a stuck worker is retired when it has been idle', async (p) => {
  const farm = p.farm(JAM, { idleTimeout: 300, workerGracefulExitTimeout: 100 });
  await farm.jam();
  await until(() => p.logged().length && stats(farm).workers[0].state === 'stopped');
  assert.equal(await farm.echo(1), 1);
});

inBoth('setupTimeout limits a preload, loading and setup', async (p) => {
  const forever = p.file('for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);');
  const options = {
    setupTimeout: 500,
    exposedMethods: ['echo'],
    numWorkers: 2,
    workerGracefulExitTimeout: 0,
  };
  const farms = [
    p.farm('exports.setup = () => new Promise(() => {});', options),
    p.open(forever, options),
    p.farm('', { ...options, forkOptions: { execArgv: ['-r', forever] }, numWorkers: 1 }),
  ];
  const errors = await Promise.all(farms.map((farm) => rejection(farm.echo())));
  for (const { code, message } of errors) {
    assert.equal(code, 'ERR_WORKER_START');
    assert.match(message, /exceeded setupTimeout \(500 ms\)/);
  }
});
