'use strict';
// Tests functions of the parent's whose answers need the same farm, or a parent that is not
// blocked.

const assert = require('node:assert/strict');
const { FifoQueue, restart, stats, sync } = require('../..');
const { inBoth, inThreads, range, rejection, sleep, thrown } = require('../support/farm');
const { until, warnings } = require('../support/farm');

const ASKS = `const { parent, sync } = require('@x/soft-assert');
  exports.ask = (...args) => parent().answer(...args);
  exports.askSync = (...args) => sync(parent()).answer(...args);`;

/** Returns a farm whose function `answer` gets the farm before its other arguments. */
function farmWith(p, answer, options) {
  const farm = p.farm(ASKS, { ...options, parent: { answer: (...args) => answer(farm, ...args) } });
  return farm;
}
const echoLater = (farm, n) => sleep(1).then(() => farm.echo(n));
const codesOf = async (calls) => (await Promise.all(calls.map(rejection))).map(({ code }) => code);

inBoth('an inner call is served by a worker that is free, or has room', async (p) => {
  assert.equal(await farmWith(p, echoLater, { numWorkers: 2 }).ask(1), 1);
  const countDown = (farm, n) => (n === 0 ? 'end' : farm.ask(n - 1));
  assert.equal(await farmWith(p, countDown, { concurrency: Infinity }).ask(50), 'end');
  const blocking = (farm, n) => (n === 0 ? 'end' : sync(farm).askSync(n - 1));
  assert.equal(sync(farmWith(p, blocking, { numWorkers: 3 })).askSync(2), 'end');
});

const CLOSED_WORKERS = {
  'is being restarted': { options: {}, atTop: (farm) => void restart(farm) },
  'is over its idleMemoryLimit': { options: { idleMemoryLimit: 0 }, atTop: (farm) => farm.echo() },
  'runs a last retry': { options: { maxRetries: 1 }, atTop: (farm) => void farm.crashOnce() },
};
for (const [name, { options, atTop }] of Object.entries(CLOSED_WORKERS)) {
  inBoth(`a worker that ${name} still serves the inner calls that it needs`, async (p) => {
    const source = `${ASKS}; exports.crashOnce = () => fs.existsSync(LOG) || (log('crash'), process.exit(1));`;
    let hasStarted = false;
    async function answer(n) {
      if (!hasStarted) await ((hasStarted = true), atTop(farm));
      await sleep(10);
      return n === 0 ? 'end' : farm.ask(n - 1);
    }
    const farm = p.farm(source, { ...options, concurrency: Infinity, parent: { answer } });
    assert.equal(await farm.ask(10), 'end');
  });
}

const DEADLOCKS = {
  'every worker waits': { numWorkers: 2 },
  'every worker is full': { concurrency: 2 },
  "the call is in the user's queue": {
    numWorkers: 2,
    taskQueue: () => new (class extends FifoQueue {})(),
  },
  "the key's worker waits": { numWorkers: 2, computeWorkerKey: (_method, n) => String(n) },
};
for (const [name, options] of Object.entries(DEADLOCKS)) {
  inBoth(`an inner call rejects if ${name}, and the farm goes on`, async (p) => {
    let asked = 0;
    const whenBothAsked = (farm, n) => (asked++, until(() => asked >= 2).then(() => farm.note(n)));
    const farm = farmWith(p, whenBothAsked, { ...options, taskQueue: options.taskQueue?.() });
    const outcomes = await Promise.allSettled([farm.ask(1), farm.ask(2)]);
    const { reason } = outcomes.find(({ status }) => status === 'rejected');
    assert.equal(reason.code, 'ERR_DEADLOCK');
    assert.match(reason.message, /note\(\) can never start.*answer\(\)/);
    assert.deepEqual([await farm.echo(1), stats(farm).waiting, stats(farm).restarts], [1, 0, 0]);
    assert.equal(p.logged().length, outcomes.filter(({ value }) => value).length);
  });
}

inBoth(
  'a worker that is blocked cannot serve an inner call, whatever its concurrency',
  async (p) => {
    const farm = farmWith(p, echoLater, { concurrency: 8 });
    assert.deepEqual(await codesOf([farm.askSync(1)]), ['ERR_DEADLOCK']);
  },
);

inBoth('a function that returns the promise of an earlier call counts as making it', async (p) => {
  const farm = farmWith(p, () => earlier);
  const [outer, earlier] = [farm.ask(), farm.echo(1)];
  assert.deepEqual(await codesOf([outer, earlier]), ['ERR_DEADLOCK', 'ERR_DEADLOCK']);
});

inThreads('so does one that shares the inner call of another, after a longer wait', async (p) => {
  let [asked, shared] = [0];
  const share = (farm) => (asked++, (shared ??= until(() => asked === 2).then(() => farm.echo(1))));
  const farm = farmWith(p, share, { numWorkers: 2 });
  assert.deepEqual(await codesOf([farm.ask(), farm.ask()]), ['ERR_DEADLOCK', 'ERR_DEADLOCK']);
});

inThreads('an inner call waits for a worker that is only busy, or has a slow answer', async (p) => {
  const answer = (farm, n) => (n === 'slow' ? sleep(2000, n) : farm.echo(n));
  const [busy, waiting] = range(2).map(() => farmWith(p, answer, { numWorkers: 2 }));
  const calls = [busy.nap(2000), busy.ask(1), waiting.ask('slow'), waiting.ask(2)];
  assert.deepEqual(await Promise.all(calls), [undefined, 1, 'slow', 2]);
});

inThreads('slow answers to every worker give one warning, and fail nothing', async (p, t) => {
  const warned = warnings(t);
  const farm = farmWith(p, () =>
    until(() => warned('ERR_DEADLOCK').length > 0).then(() => sleep(300)),
  );
  await Promise.all([farm.ask(), farm.echo()]);
  assert.equal(warned('ERR_DEADLOCK').length, 1);
  assert.match(warned('ERR_DEADLOCK')[0], /answer\(\)/);
});

inThreads('running calls that wait for each other give a warning', async (p, t) => {
  const warned = warnings(t);
  const load = (farm, id) => (id === 'a' ? a : farm.ask('a'));
  const farm = farmWith(p, load, { concurrency: Infinity, workerGracefulExitTimeout: 1000 });
  const a = farm.ask('b');
  const error = rejection(a);
  await until(() => warned('ERR_DEADLOCK').length > 0);
  assert.match(warned('ERR_DEADLOCK')[0], /cycle/);
  await farm.end();
  assert.equal((await error).code, 'ERR_FARM_ENDED');
});

/** Runs a program whose function `answer` awaits a call that the top level has queued. */
async function runWithQueuedDependency(p, options, answer, source = '') {
  const file = p.module(ASKS + source);
  const { stdout, stderr, status } = await p.run(`const { Worker } = require('@x/soft-assert');
    const options = ${JSON.stringify({ numWorkers: 1, ...p.mode, ...options })};
    const farm = new Worker(${JSON.stringify(file)}, { ...options, parent: { answer: ${answer} } });
    const calls = [farm.ask(), farm.echo('queued')];
    Promise.allSettled(calls).then((outcomes) => {
      console.log(outcomes.map(({ value, reason }) => value ?? reason.code).join());
      return farm.end();
    });`);
  assert.equal(status, 0, stderr);
  return stdout.trim();
}

inBoth(
  'a call of other code rejects only if neither side has anything else to wait for',
  async (p) => {
    const outcomes = await Promise.all([
      runWithQueuedDependency(p, {}, 'async () => await calls[1]'),
      runWithQueuedDependency(p, { unref: true }, 'async () => await calls[1]'),
      runWithQueuedDependency(
        p,
        {},
        "() => require('node:timers/promises').setTimeout(6000, 'slow')",
      ),
      runWithQueuedDependency(p, { taskTimeout: 6000 }, '() => new Promise(() => {})'),
      runWithQueuedDependency(
        p,
        {},
        '() => new Promise(() => {})',
        "exports.ask = () => (parent().answer(), sleep(6000).then(() => 'busy'));",
      ),
    ]);
    assert.deepEqual(outcomes, [
      'ERR_DEADLOCK,ERR_DEADLOCK',
      'ERR_DEADLOCK,ERR_DEADLOCK',
      'slow,queued',
      'ERR_TASK_TIMEOUT,queued',
      'busy,queued',
    ]);
  },
);

inBoth('a blocked parent cannot answer with a promise', async (p) => {
  const farm = farmWith(p, (_farm, n) => sleep(1, n));
  for (const method of ['ask', 'askSync']) {
    const error = thrown(() => sync(farm)[method](1));
    assert.equal(error.code, 'ERR_DEADLOCK');
    assert.match(error.message, /answer\(\) has returned a promise/);
  }
  // Here the promise belongs to an async call, which holds the only worker.
  const earlier = farm.ask('earlier');
  assert.match(thrown(() => sync(farm).echo(1)).message, /echo\(\) can never start/);
  assert.equal(await earlier, 'earlier');
});

inBoth('a blocking inner call throws if every worker waits', async (p) => {
  const farm = farmWith(p, (farm, n) => sync(farm).echo(n));
  assert.deepEqual(await codesOf([farm.ask(1)]), ['ERR_DEADLOCK']);
});
