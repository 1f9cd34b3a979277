'use strict';

const assert = require('node:assert/strict');
const { stats, withOptions } = require('../..');
const {
  blockUntil,
  everywhere,
  inBoth,
  inProcesses,
  inThreads,
  isAlive,
  onLinux,
  range,
  rejection,
  seesDeaths,
  until,
} = require('../support/farm');

const STUCK = `exports.loop = () => { log(process.pid); for (;;); };
  exports.never = () => new Promise(() => {});
  exports.spin = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ); log('spun'); };`;

everywhere('an overdue call rejects, is not retried, and its worker is replaced', async (p) => {
  const farm = p.farm(STUCK, { taskTimeout: 300 });
  const [loop, never, next] = await Promise.all([
    rejection(farm.loop()),
    rejection(farm.never()),
    farm.echo(1),
  ]);
  assert.deepEqual({ ...loop }, { code: 'ERR_TASK_TIMEOUT', method: 'loop', timeout: 300 });
  assert.equal(
    never.message,
    'Call to never() exceeded taskTimeout (300 ms); worker 1 was replaced',
  );
  assert.deepEqual([next, p.logged().length], [1, 1]);
  if (!p.servers) assert.equal(stats(farm).restarts, 2);
});

everywhere('the clock starts after waiting and after setup', async (p) => {
  const farm = p.farm('exports.setup = () => sleep(1200);', { taskTimeout: 1000 });
  await Promise.all(range(12).map(() => farm.nap(100)));
  assert.equal(stats(farm).completed, 12);
});

everywhere("a call's own timeout replaces the farm's, in either direction", async (p) => {
  const strict = p.farm('', { taskTimeout: 20, forkOptions: { serialization: 'json' } });
  await withOptions(strict, { timeout: Infinity }).nap(100);
  const lax = p.farm(STUCK, { taskTimeout: 60_000, numWorkers: 2 });
  const held = lax.hold('x');
  await until(() => p.logged().length);
  assert.match(
    (await rejection(withOptions(lax, { timeout: 50 }).loop())).message,
    /its timeout \(50 ms\); worker 2/,
  );
  p.release('x');
  assert.equal(await held, 1);
});

inBoth('a blocked parent makes no finished call overdue, and no overdue one timely', async (p) => {
  const farm = p.farm(STUCK, { numWorkers: 2 });
  await farm.start();
  const calls = [
    withOptions(farm, { timeout: 500 }).echo(1),
    rejection(withOptions(farm, { timeout: 50 }).spin(200)),
  ];
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  const [value, overdue] = await Promise.all(calls);
  assert.deepEqual([value, overdue.code], [1, 'ERR_TASK_TIMEOUT']);
});

async function isKilledUnderBlockedParent(p, stuck) {
  const farm = p.farm(`exports.go = () => { log(process.pid); ${stuck} };`, { taskTimeout: 200 });
  const call = rejection(farm.go());
  assert.ok(blockUntil(() => p.logged().length > 0 && !isAlive(p.logged()[0])));
  assert.equal((await call).code, 'ERR_TASK_TIMEOUT');
}

inProcesses(
  'an overdue process is killed while the parent is blocked',
  (p) => isKilledUnderBlockedParent(p, 'for (;;);'),
  seesDeaths,
);
inProcesses(
  'so is a stopped one',
  (p) => isKilledUnderBlockedParent(p, `process.kill(process.pid, 'SIGSTOP');`),
  onLinux,
);

inThreads('a thread that is stuck in a system call is left behind', async (p) => {
  const child = `const t = setInterval(() => require('fs').existsSync(process.argv[1] + '.go') && clearInterval(t), 10); setTimeout(process.exit, 20000).unref()`;
  const farm = p.farm(
    `exports.block = () => void require('child_process').spawnSync(process.execPath, ['-e', ${JSON.stringify(child)}, LOG]);`,
  );
  await farm.start();
  const [error, next] = await Promise.all([
    rejection(withOptions(farm, { timeout: 200 }).block()),
    farm.echo(1),
  ]);
  p.release('go');
  assert.deepEqual([error.code, next], ['ERR_TASK_TIMEOUT', 1]);
  await farm.nap(300);
});

everywhere('the clock covers a getter or toJSON that never returns', async (p) => {
  const source = `const stuck = { get a() { for (;;); } };
    exports.result = () => stuck;
    exports.error = () => { throw Object.assign(new Error(), { stuck }); };
    exports.json = () => ({ toJSON: () => stuck.a });`;
  const plain = p.farm(source, { taskTimeout: 100 });
  const json = p.farm(source, { taskTimeout: 100, forkOptions: { serialization: 'json' } });
  for (const call of [plain.result, plain.error, json.json]) {
    assert.equal((await rejection(call())).code, 'ERR_TASK_TIMEOUT');
  }
});

const WATCHING = `const { currentSignal } = require('@x/soft-assert');
  exports.tidy = () => new Promise((resolve) => currentSignal().addEventListener('abort', ({ target }) => {
    resolve();
    setTimeout(log, 50, target.reason.code);
  }));
  exports.poll = () => { for (const signal = currentSignal(); !signal.aborted; ); log('polled'); };
  exports.deaf = () => { currentSignal(); for (;;); };
  exports.ask = () => void currentSignal();`;

inBoth('an overdue call sees its signal abort and cleans up, under a blocked parent', async (p) => {
  const farm = p.farm(WATCHING, { taskTimeout: 200, numWorkers: 2 });
  await farm.start();
  const calls = [farm.tidy(), withOptions(farm, { timeout: 100 }).poll()].map(rejection);
  assert.ok(blockUntil(() => p.logged().length === 2));
  assert.deepEqual(p.logged().sort(), ['ERR_TASK_TIMEOUT', 'polled']);
  for (const error of await Promise.all(calls)) assert.equal(error.code, 'ERR_TASK_TIMEOUT');
  assert.deepEqual(await Promise.all([farm.echo(1), farm.echo(2)]), [1, 2]);
});

everywhere('an overdue call that ignores its signal has only the grace period', async (p) => {
  const farm = p.farm(WATCHING, { taskTimeout: 200, workerGracefulExitTimeout: 200 });
  const [error, next] = await Promise.all([rejection(farm.deaf()), farm.echo(1)]);
  assert.deepEqual([error.code, next], ['ERR_TASK_TIMEOUT', 1]);
});

everywhere("one call's grace period is not the next one's", async (p) => {
  const farm = p.farm(WATCHING + STUCK, { taskTimeout: 200 });
  await withOptions(farm, { timeout: 1e7 }).ask();
  await rejection(farm.loop());
  assert.equal(await farm.echo(1), 1);
});
