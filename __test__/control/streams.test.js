'use strict';

const assert = require('node:assert/strict');
const { stream, withOptions } = require('../..');
const { inBoth, range, rejection, sleep, until, warnings } = require('../support/farm');

const GENERATORS = `
  exports.count = function* (n) { for (let i = 0; i < n; i++) yield i; };
  exports.endless = async function* (size) {
    try { for (let i = 0; ; i++) { log('made'); yield Buffer.alloc(size, i); } } finally { await sleep(20); log('closed'); }
  };
  exports.raise = async function* () { yield 1; throw new RangeError('midway'); };
  exports.die = async function* () { log('run'); yield 1; process.exit(1); };
  exports.stall = async function* () { yield 1; await new Promise(() => {}); };`;

async function read(items, into = []) {
  for await (const item of items) into.push(item);
  return into;
}

inBoth('generators stream in order, several at once', async (p) => {
  const farm = p.farm(GENERATORS, { numWorkers: 2 });
  const lists = await Promise.all([0, 3, 5000, 5000].map((n) => read(stream(farm).count(n))));
  assert.deepEqual(lists, [0, 3, 5000, 5000].map(range));
  assert.equal((await rejection(read(stream(farm).echo(1)))).code, 'ERR_NOT_ITERABLE');
});

inBoth(
  'a generator stays a bounded way ahead, and its finally has run when the loop is left',
  async (p) => {
    const farm = p.farm(GENERATORS);
    for (const [size, most] of [
      [1, 33],
      [3e6, 3],
    ]) {
      const before = p.logged().length;
      for await (const item of stream(farm).endless(size)) {
        await sleep(200);
        assert.equal(item.length, size);
        break;
      }
      const made = p.logged().length - before - 1;
      assert.ok(made <= most && p.logged().at(-1) === 'closed', `${made} were made`);
    }
  },
);

inBoth(
  'an error or a crash comes after the items before it, and nothing is replayed',
  async (p) => {
    const farm = p.farm(GENERATORS);
    const items = [];
    assert.equal((await rejection(read(stream(farm).raise(), items))).message, 'midway');
    assert.equal((await rejection(read(stream(farm).die(), items))).code, 'ERR_WORKER_CRASHED');
    assert.deepEqual([items, p.logged()], [[1, 1], ['run']]);
  },
);

inBoth('a stalled generator yields to leaving, to a signal and to a timeout', async (p) => {
  const farm = p.farm(GENERATORS, { workerGracefulExitTimeout: 100 });
  const left = stream(farm).stall();
  await left.next();
  await left.return();
  const stop = new AbortController();
  const aborted = stream(withOptions(farm, { signal: stop.signal })).stall();
  await aborted.next();
  setTimeout(() => stop.abort('why'), 10);
  assert.equal(await rejection(aborted.next()), 'why');
  assert.equal(
    (await rejection(read(stream(withOptions(farm, { timeout: 100 })).stall()))).code,
    'ERR_TASK_TIMEOUT',
  );
  assert.equal(await farm.echo(1), 1);
});

inBoth(
  "a call from inside a stream's loop that only its worker could run is warned of",
  async (p, t) => {
    const warned = warnings(t);
    const source = 'exports.rows = function* () { for (let i = 0; i < 100; i++) yield i; };';
    const keyed = { numWorkers: 2, computeWorkerKey: () => 'key' };
    const [alone, bound, free] = [{}, keyed, { numWorkers: 2 }].map((it) => p.farm(source, it));
    const readers = [alone, bound, free].map((farm) => stream(farm).rows());
    await Promise.all(readers.map((reader) => reader.next()));
    const calls = [alone, bound, free].map((farm) => farm.echo(1));
    await until(() => warned('ERR_STREAM_HOLDS_WORKER').length === 2);
    await sleep(300);
    assert.equal(
      warned('ERR_STREAM_HOLDS_WORKER').filter((text) => /of rows\(\)/.test(text)).length,
      2,
    );
    await Promise.all(readers.map((reader) => reader.return()));
    assert.deepEqual(await Promise.all(calls), [1, 1, 1]);
  },
);
