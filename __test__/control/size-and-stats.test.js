'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { broadcast, drain, stats, stream, withOptions, Worker } = require('../..');
const { inBoth, range, rejection, until } = require('../support/farm');

const states = (farm) =>
  stats(farm)
    .workers.map(({ state }) => state)
    .join();

inBoth('past maxQueue waiting calls, a call is refused; drain waits for the rest', async (p) => {
  const farm = p.farm('', { numWorkers: 2, maxQueue: 3 });
  await drain(farm);
  const done = [];
  for (const call of [farm.hold('x'), farm.hold('x'), ...range(3).map((i) => farm.echo(i))])
    call.then(() => done.push(farm.echo));
  assert.equal((await rejection(farm.echo(3))).code, 'ERR_QUEUE_FULL');
  p.release('x');
  await drain(farm);
  assert.deepEqual([done.length, await farm.echo(4)], [5, 4]);

  const strict = p.farm('', { maxQueue: 0 });
  const outcomes = await Promise.allSettled([strict.echo(1), strict.echo(2)]);
  assert.deepEqual(
    outcomes.map(({ status }) => status),
    ['fulfilled', 'rejected'],
  );
});

inBoth('a broadcast runs once on each worker, whatever the keys', async (p) => {
  const farm = p.farm('', { numWorkers: 3, computeWorkerKey: () => 'same' });
  const busy = farm.nap(50);
  assert.deepEqual(await broadcast(withOptions(farm, { timeout: 60_000 })).id(), [1, 2, 3]);
  await busy;
});

inBoth('workers start on demand, and retire when idle, after teardown', async (p) => {
  const farm = p.farm(`exports.teardown = () => log('down');`, {
    numWorkers: 3,
    minWorkers: 1,
    idleTimeout: 100,
  });
  assert.deepEqual(
    [await farm.id(), await farm.id(), await broadcast(farm).id(), states(farm)],
    [1, 1, [1], 'idle,stopped,stopped'],
  );
  for (const tag of ['a', 'b']) {
    const calls = range(3).map(() => farm.hold(tag));
    await until(() => states(farm) === 'busy,busy,busy');
    p.release(tag);
    assert.deepEqual((await Promise.all(calls)).sort(), [1, 2, 3]);
    await until(() => states(farm).split(',').sort().join() === 'idle,stopped,stopped');
  }
  assert.deepEqual(
    [p.logged().filter((line) => line === 'down').length, stats(farm).restarts],
    [4, 0],
  );
});

inBoth('a farm that has shrunk to nothing serves again, and lets its process exit', async (p) => {
  const { stdout, status } =
    await p.run(`const farm = ${p.construct('exports.leak = () => void setInterval(() => {}, 50)', { idleTimeout: 0, numWorkers: 2, workerGracefulExitTimeout: 50 })};
    (async () => { for (let i = 0; i < 3; i++) { await farm.leak(); console.log(await farm.echo(i)); await new Promise((r) => setTimeout(r, i * 5)); } })();`);
  assert.deepEqual([stdout, status], ['0\n1\n2\n', 0]);
});

inBoth('stats accounts for every call', async (p) => {
  const farm = p.farm('exports.die = () => process.exit(1);', { numWorkers: 2, maxRetries: 1 });
  await farm.start();
  await Promise.all([farm.nap(100), rejection(farm.die()), rejection(farm.echo(() => {}))]);
  const calls = [farm.hold('x'), farm.hold('x'), farm.echo()];
  await until(() => p.logged().length === 2 && states(farm) === 'busy,busy');
  const { wait, run, ...counts } = stats(farm);
  assert.deepEqual(counts, {
    waiting: 1,
    running: 2,
    completed: 1,
    failed: 2,
    retried: 1,
    restarts: 2,
    workers: [1, 2].map((id) => ({ id, state: 'busy', method: 'hold' })),
  });
  assert.ok(run.max >= 95 && run.p50 <= run.p99 && wait.p50 <= wait.max);
  p.release('x');
  await Promise.all(calls);
  await farm.end();
  assert.deepEqual([stats(farm).completed, states(farm)], [4, 'stopped,stopped']);
});

inBoth('await using ends a farm, once', async (p) => {
  const source = `(async () => {
    { await using farm = ${p.construct(`exports.teardown = () => log('down')`, { workerGracefulExitTimeout: 10_000 })}; await farm.echo(); }
    { await using farm = ${p.construct('')}; await farm.end(); }
  })();`;
  const { status } = await p.run(
    require('esbuild').transformSync(source, { target: 'node20' }).code,
  );
  assert.deepEqual([status, p.logged()], [0, ['down']]);
});

test('what a WorkerPool cannot do is refused', async () => {
  class WorkerPool {
    send = (worker, _request, _onStart, onEnd) => onEnd(null, worker);
  }
  const options = { WorkerPool, numWorkers: 2, exposedMethods: ['run'] };
  const farm = new Worker(__filename, options);
  assert.deepEqual([await broadcast(farm).run(), stats(farm).completed], [[0, 1], 2]);
  await assert.rejects(withOptions(farm, { timeout: 5 }).run(), { code: 'ERR_UNSUPPORTED' });
  await assert.rejects(stream(farm).run().next(), { code: 'ERR_UNSUPPORTED' });
  assert.throws(() => new Worker(__filename, { ...options, taskTimeout: 5 }), {
    code: 'ERR_UNSUPPORTED',
  });
});
