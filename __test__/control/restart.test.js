'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { broadcast, restart, stats, sync, Worker } = require('../..');
const { inBoth, inThreads, range, rejection, sleep, until, warnings } = require('../support/farm');

const CONFIGURED = `let config;
  exports.setup = (given) => { if (given === 'broken') throw new Error('bad config'); config = given; };
  exports.teardown = () => log('teardown ' + config);
  exports.config = () => config;
  exports.holdConfig = (tag) => exports.hold(tag).then(() => config);
  exports.crash = () => process.exit(0);`;

const started = (p, tag) => until(() => p.logged().includes(tag));

for (const concurrency of [1, 2]) {
  inBoth(
    `running calls finish, and waiting ones run on new workers: concurrency ${concurrency}`,
    async (p) => {
      const options = { setupArgs: ['old'], concurrency, workerGracefulExitTimeout: 300 };
      const farm = p.farm(CONFIGURED, options);
      const tags = range(concurrency).map((n) => `held${n}`);
      const running = tags.map((tag) => farm.holdConfig(tag));
      const waiting = [farm.config(), farm.config()];
      await started(p, tags.at(-1));
      let isRestarted = false;
      const restarted = restart(farm, { setupArgs: ['new'] }).then(() => (isRestarted = true));
      const later = farm.config();
      // A running call is not limited to the grace period.
      await sleep(500);
      assert.equal(isRestarted, false);
      for (const tag of tags) p.release(tag);
      await restarted;
      assert.equal(p.logged().at(-1), 'teardown old');
      assert.deepEqual(new Set(await Promise.all(running)), new Set(['old']));
      assert.deepEqual(await Promise.all([...waiting, later]), ['new', 'new', 'new']);
    },
  );
}

inBoth(
  'every worker is replaced at once, and later replacements get the new arguments',
  async (p) => {
    const farm = p.farm(CONFIGURED, { numWorkers: 2, setupArgs: ['old'] });
    const before = await broadcast(farm).pid();
    await restart(farm, { setupArgs: ['new'] });
    assert.deepEqual(
      [stats(farm).restarts, stats(farm).workers.map(({ state }) => state)],
      [2, ['idle', 'idle']],
    );
    assert.equal(new Set([...before, ...(await broadcast(farm).pid())]).size, 4);
    await rejection(farm.crash());
    assert.deepEqual(await broadcast(farm).config(), ['new', 'new']);
    await restart(farm);
    assert.deepEqual(await broadcast(farm).config(), ['new', 'new']);
  },
);

inBoth('a new worker loads the module as it is now', async (p) => {
  const file = p.write('edited.js', 'exports.version = () => 1;');
  const farm = p.open(file);
  assert.equal(await farm.version(), 1);
  p.write('edited.js', 'exports.version = () => 2;');
  await restart(farm);
  assert.equal(await farm.version(), 2);
});

inBoth('under load, no call runs with arguments older than it, and none is lost', async (p) => {
  const farm = p.farm(CONFIGURED, { numWorkers: 2, setupArgs: [0] });
  let version = 0;
  const caller = async () => {
    while (version < 6) {
      const atCall = version;
      assert.ok((await farm.config()) >= atCall);
    }
  };
  const callers = range(50).map(caller);
  while (version < 6) {
    await farm.config();
    // Every second restart overlaps the next.
    const restarted = restart(farm, { setupArgs: [++version] });
    if (version % 2 === 0) await restarted;
  }
  await Promise.all(callers);
  assert.equal(stats(farm).failed, 0);
});

inBoth('a worker that had no call leaves without teardown', async (p) => {
  const farm = p.farm(CONFIGURED, { setupArgs: ['old'] });
  await restart(farm, { setupArgs: ['new'] });
  assert.deepEqual([sync(farm).config(), p.logged()], ['new', []]);
});

inBoth('a restart repairs a farm whose setup fails or kills its workers', async (p) => {
  const source = `${CONFIGURED}; const { setup } = exports;
    exports.setup = (given) => (given === 'fatal' ? process.exit(1) : setup(given));`;
  const farm = p.farm(source, { setupArgs: ['broken'] });
  assert.match((await rejection(farm.config())).message, /bad config/);
  await restart(farm, { setupArgs: ['fatal'] });
  assert.equal((await rejection(farm.config())).code, 'ERR_WORKER_START');
  await restart(farm, { setupArgs: ['good'] });
  assert.equal(await farm.config(), 'good');
});

inBoth('a worker that is stuck between calls is replaced, and its call kept', async (p) => {
  const source = `${CONFIGURED}; exports.jam = () => void setTimeout(() => { log('jam'); for (;;); });`;
  const options = { workerGracefulExitTimeout: 50, computeWorkerKey: () => 'key' };
  const farm = p.farm(source, { setupArgs: ['old'], ...options });
  await farm.jam();
  await started(p, 'jam');
  const assigned = farm.config();
  await restart(farm, { setupArgs: ['new'] });
  assert.equal(await assigned, 'new');
});

inBoth('a worker whose setup hangs is replaced, and its call kept', async (p) => {
  const source = `${CONFIGURED}; const { setup } = exports;
    exports.setup = (given) => (given === 'hangs' ? exports.hold('setup') : setup(given));`;
  const farm = p.farm(source, { setupArgs: ['hangs'] });
  const call = farm.config();
  await started(p, 'setup');
  await restart(farm, { setupArgs: ['new'] });
  assert.equal(await call, 'new');
});

inBoth('an elastic farm shrinks to minWorkers', async (p) => {
  const farm = p.farm(CONFIGURED, { numWorkers: 3, minWorkers: 1 });
  await Promise.all(range(3).map(() => farm.nap(1)));
  await restart(farm, { setupArgs: ['new'] });
  assert.deepEqual(await broadcast(farm).config(), ['new']);
});

inThreads(
  'shared memory in the arguments reaches old and new workers that are starting',
  async (p) => {
    const shared = (n) => [new Int32Array(new SharedArrayBuffer(4)).fill(n)];
    const farm = p.farm(CONFIGURED, { setupArgs: shared(1) });
    const first = farm.config();
    await restart(farm, { setupArgs: shared(2) });
    assert.deepEqual([(await first)[0], (await farm.config())[0]], [1, 2]);
  },
);

inBoth('bad arguments change nothing, and end() resolves a restart', async (p) => {
  const farm = p.farm(CONFIGURED, { setupArgs: ['old'], workerGracefulExitTimeout: 50 });
  const before = await farm.pid();
  const errors = [['new'], { setupArgs: 'new' }, { setupArgs: [() => {}] }].map((options) =>
    rejection(restart(farm, options)),
  );
  assert.deepEqual(
    (await Promise.all(errors)).map(({ code }) => code),
    ['ERR_INVALID_ARGUMENT', 'ERR_INVALID_OPTION', 'ERR_NOT_CLONEABLE'],
  );
  assert.equal(await farm.pid(), before);
  const held = rejection(farm.hold('a'));
  await Promise.all([restart(farm), farm.end()]);
  assert.equal((await held).code, 'ERR_FARM_ENDED');
  assert.equal((await rejection(restart(farm))).code, 'ERR_FARM_ENDED');
});

inThreads('an option that a restart cannot change gets a warning', async (p, t) => {
  const warned = warnings(t);
  await restart(p.farm(), { numWorkers: 2 });
  assert.match(warned('ERR_INVALID_OPTION')[0], /ignores the option numWorkers/);
});

inBoth('a restart keeps a program with an unref farm alive', async (p) => {
  const { stdout } = await p.run(`const { restart } = require('@x/soft-assert');
    const farm = ${p.construct(CONFIGURED, { unref: true })};
    farm.config().then(() => restart(farm, { setupArgs: ['new'] })).then(() => farm.config()).then(console.log);`);
  assert.equal(stdout.trim(), 'new');
});

test('a WorkerPool cannot be restarted', async () => {
  const farm = new Worker(__filename, { exposedMethods: [], WorkerPool: class {} });
  assert.equal((await rejection(restart(farm))).code, 'ERR_UNSUPPORTED');
});
