'use strict';
// The farm's features, with each call going through a real Redis to real hosts.

const assert = require('node:assert/strict');
const { broadcast, collect, PriorityQueue, stream, withOptions } = require('../..');
const { range, rejection, sleep, until } = require('../support/farm');
const { remote } = require('../support/remote');

const MODULE = `const { currentSignal, proxy } = require('@x/soft-assert');
  let base = 0;
  exports.setup = (n = 0) => { base = n; };
  exports.base = () => base;
  exports.where = () => process.ppid + '/' + process.pid;
  exports.raise = (value) => { throw value ?? Object.assign(new RangeError('far', { cause: 1 }), { line: 3 }); };
  exports.sendMessages = () => { for (let i = 0; i < 50; i++) messageParent(i); return 50; };
  exports.check = (n) => (proxy(require('assert')).strictEqual(n, 0), n);
  exports.date = () => new Date(0);
  exports.loop = () => { for (;;); };
  exports.die = () => { log('run'); process.exit(1); };
  exports.waitForAbort = () => new Promise((r) => { currentSignal().onabort = () => r(log('aborted')); log('started'); });`;

/** Starts Redis and a number of hosts, and returns the path of the module that they serve. */
async function serve(p, hosts, options) {
  await p.servers.redis();
  const file = p.module(MODULE);
  await Promise.all(range(hosts).map(() => p.servers.host(file, options)));
  return file;
}

remote(
  'values, errors, messages, soft failures, setup and retries are as on one machine',
  async (p) => {
    const file = await serve(p, 1);
    const farm = p.remote(file, { maxRetries: 1 });
    await farm.start();
    const value = { big: 1n, bytes: Buffer.alloc(200_000, 1), map: new Map([[NaN, undefined]]) };
    value.self = value;
    assert.deepEqual(await farm.echo(value), value);
    const error = await rejection(farm.raise());
    assert.deepEqual(
      [error instanceof RangeError, error.cause, { ...error }],
      [true, 1, { line: 3, type: 'RangeError' }],
    );
    assert.equal(await rejection(farm.raise(0)), 0);
    assert.equal((await rejection(farm.echo(() => {}))).code, 'ERR_NOT_CLONEABLE');

    const received = [];
    const sendMessages = farm.sendMessages();
    sendMessages.UNSTABLE_onCustomMessage((message) => received.push(message));
    assert.deepEqual([await sendMessages, received], [50, range(50)]);
    const failures = await collect(async () => assert.equal(await farm.check(7), 7));
    assert.deepEqual(
      failures.map(({ actual, stack }) => [actual, stack.includes(file)]),
      [[7, true]],
    );

    const crash = await rejection(farm.die());
    assert.deepEqual(
      [crash.exitCode, /encountered 2 child/.test(crash.message), p.logged()],
      [1, true, ['run', 'run']],
    );
    const other = p.remote(file, { setupArgs: [40], forkOptions: { serialization: 'json' } });
    assert.deepEqual(
      [await other.base(), await farm.base(), await other.date()],
      [40, 0, '1970-01-01T00:00:00.000Z'],
    );
  },
);

remote('priorities, timeouts and abort reach into Redis and the host', async (p) => {
  const file = await serve(p, 1, { workers: 1 });
  const farm = p.remote(file, { taskQueue: new PriorityQueue((_method, _tag, rank) => rank ?? 0) });
  const stop = new AbortController();
  const abortable = withOptions(farm, { signal: stop.signal });
  const held = farm.hold('x');
  await until(() => p.logged().length);
  const calls = [
    farm.note('c', 5),
    farm.note('a', -2),
    rejection(abortable.note('never')),
    farm.note('b', 1),
  ];
  const waiting = () => p.command('zcard', 'bull:q:prioritized');
  await until(async () => (await waiting()) === 4);
  stop.abort('why');
  await until(async () => (await waiting()) === 3);
  p.release('x');
  assert.deepEqual(
    [await held, await Promise.all(calls), p.logged()],
    [1, ['c', 'a', 'why', 'b'], ['x', 'a', 'b', 'c']],
  );

  const timedOut = await rejection(p.remote(file, { taskTimeout: 200 }).loop());
  assert.deepEqual(
    [timedOut.code, /taskTimeout \(200 ms\)/.test(timedOut.message)],
    ['ERR_TASK_TIMEOUT', true],
  );
  const running = new AbortController();
  const call = rejection(withOptions(farm, { signal: running.signal }).waitForAbort());
  await until(() => p.logged().at(-1) === 'started');
  running.abort('why');
  assert.equal(await call, 'why');
  await until(() => p.logged().at(-1) === 'aborted');
});

remote(
  'a key stays with one worker of one host, for all callers, and when a host joins',
  async (p) => {
    const file = await serve(p, 2);
    const farms = range(2).map(() =>
      p.remote(file, { computeWorkerKey: (_method, key) => `k${key}` }),
    );
    const locations = (farm) => Promise.all(range(200).map((i) => farm.where(i % 40)));
    const [first, second] = await Promise.all(farms.map(locations));
    assert.deepEqual([second, first.slice(40, 80)], [first, first.slice(0, 40)]);
    assert.equal(new Set(first.map((location) => location.split('/')[0])).size, 2);
    await p.servers.host(file);
    await sleep(1500);
    assert.deepEqual(await locations(farms[0]), first);
  },
);

remote('finished and abandoned calls leave nothing in Redis', async (p) => {
  const file = await serve(p, 1, { workers: 1 });
  const farm = p.remote(file, {
    computeWorkerKey: (_method, key) => (key === 'keyed' ? key : null),
  });
  await Promise.allSettled([
    ...range(300).map((i) => farm.echo(i % 2 ? 'keyed' : i)),
    farm.raise(),
  ]);
  const unfinished = [farm.waitForAbort(), farm.nap(60_000)];
  await until(() => p.logged().length);
  assert.deepEqual(await farm.end(), { forceExited: true });
  for (const call of unfinished) assert.equal((await rejection(call)).code, 'ERR_FARM_ENDED');
  const [, host] = p.servers.started;
  host.child.kill('SIGTERM');
  assert.equal((await host.exited).status, 0);
  const [keys, events] = [await p.command('keys', '*'), await p.command('xlen', 'bull:q:events')];
  assert.deepEqual(
    keys.filter((key) => !/^bull:q:(meta|id|pc|events|marker|stalled-check)$/.test(key)),
    [],
  );
  assert.ok(events < 10, `${events} events`);
});

remote('what cannot work remotely is refused', async (p) => {
  const file = await serve(p, 0);
  for (const options of [
    { idleMemoryLimit: 0 },
    { forkOptions: { env: {} } },
    { resourceLimits: { stackSizeMb: 1 } },
    { minWorkers: 1 },
  ]) {
    assert.throws(() => p.remote(file, options), { code: 'ERR_UNSUPPORTED' });
  }
  const farm = p.remote(file);
  for (const call of [stream(farm).echo().next(), broadcast(farm).echo()].map(rejection))
    assert.equal((await call).code, 'ERR_UNSUPPORTED');
});
