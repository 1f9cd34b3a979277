'use strict';
// The farm's workloads. A workload's `round` returns one measurement. `target` is the least
// acceptable ratio of the other library's result to ours.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { setImmediate: turn, setTimeout: sleep } = require('node:timers/promises');
const { isDeepStrictEqual } = require('node:util');
const v8 = require('node:v8');
const vm = require('node:vm');
const inputs = require('./inputs');
const tasks = require('../workers/tasks');
const { timed } = require('../subject');
const { memory } = require('../usage');

const range = (count) => Array.from({ length: count }, (_, i) => i);

/** Makes all calls at once, and checks the results after the clock has stopped. */
const burst = (name, count, args, expected) => {
  let calls = 0;
  return async (pool) => {
    const call = pool.method(name);
    const lists = range(count).map(() => args(calls++));
    const { results, ...measured } = await timed(count, 'µs', () =>
      Promise.all(lists.map((list) => call(...list))),
    );
    for (let i = 0; i < count; i++) assert.deepEqual(results[i], await expected(...lists[i]));
    return measured;
  };
};

/** Keeps 8 calls in flight, and keeps only the last results, as a build does with its files. */
const echoes = (count, make, same) => async (pool) => {
  const echo = pool.method('echo');
  const value = make();
  const caller = async () => {
    let result;
    for (let i = 0; i < count / 8; i++) {
      result = await echo(value);
      assert.equal(result.length, value.length);
    }
    return result;
  };
  const { results, ...measured } = await timed(count, 'µs', () =>
    Promise.all(range(8).map(caller)),
  );
  for (const result of results) assert.ok(same(result, value));
  return measured;
};

/** Makes all calls at once, with one value. Some of the results are checked. */
function echoAll(count, make) {
  let value;
  return async (pool) => {
    const echo = pool.method('echo');
    value ??= make();
    const { results, ...measured } = await timed(count, 'µs', () =>
      Promise.all(range(count).map(() => echo(value))),
    );
    // Threads of other pools give a Buffer back as a Uint8Array.
    for (const result of [results[0], results[count >> 1], results.at(-1)]) {
      if (Buffer.isBuffer(value)) assert.ok(value.equals(result));
      else assert.deepEqual(result, structuredClone(value));
    }
    return measured;
  };
}

/**
 * Makes a workload that measures a new pool, because a build lasts only seconds. Once both workers
 * have answered, it runs `round` three times, and reports the median and the first.
 */
const short = (title, target, round, also) => ({
  title,
  also,
  section: 'short',
  versus: 'best',
  target,
  fresh: true,
  async round(open) {
    const pool = open({ workers: 2 });
    await Promise.all(range(2).map(() => pool.method('wait')(20)));
    const samples = [await round(pool), await round(pool), await round(pool)];
    await pool.close();
    return { ...samples.toSorted((a, b) => a.value - b.value)[1], first: samples[0].value };
  },
});

const record = (id) => ({
  id,
  path: '/project/packages/storefront/src/components/checkout/AddressForm.tsx',
  hash: '9f2c4e1ab37d5086c1f4e92b7a30d6c8e5b1f047',
  size: 18432,
  modified: 1734652800123.5,
  options: {
    minify: true,
    sourceMap: false,
    target: 'es2022',
    jsx: { runtime: 'automatic', development: false },
  },
  dependencies: [
    { name: 'react', version: '19.1.0', async: false, line: 1 },
    { name: './useAddress', version: null, async: false, line: 2 },
    { name: '../shared/Field', version: null, async: true, line: 14 },
  ],
  exports: ['default', 'AddressForm', 'validatePostcode'],
  timings: [0.42, 1.87, 12.5, 3.25, 10.75],
  tags: ['ui', 'checkout'],
  owner: 'orders',
});
assert.equal(JSON.stringify(record(10000)).length, 630);

const once = (fn) => {
  const known = new Map();
  return (key, ...rest) => known.get(key) ?? known.set(key, fn(key, ...rest)).get(key);
};
const lodash = path.dirname(require.resolve('lodash-es'));
const sources = fs.readdirSync(lodash).filter((name) => name.endsWith('.js'));
const source = (i) => fs.readFileSync(path.join(lodash, sources[i % sources.length]), 'utf8');
const text = () =>
  fs
    .readFileSync(require.resolve('terser'), 'utf8')
    .slice(0, 50_000)
    .replace(/[^\n -~]/g, '?');

const NO_MESSAGING = ['no messaging'];
const isClone = (result, value) => isDeepStrictEqual(result, structuredClone(value));
const tiny = () => burst('add', 20_000, (i) => [i, 1], tasks.add);
const pi = () => burst('pi', 4000, (i) => [i % 4000, 10_000], once(tasks.pi));

const queued = (count) => async (open) => {
  const pool = open({ workers: 2 });
  const add = pool.method('add');
  await Promise.all([add(1, 1), add(1, 1)]);
  // The flag is set here, because any V8 flag on the command line makes Node compile its own code
  // anew for each worker.
  v8.setFlagsFromString('--expose-gc');
  const gc = vm.runInNewContext('gc');
  gc();
  const before = memory();
  const calls = range(count).map((i) => add(i, 1));
  gc();
  const value = memory() - before;
  assert.equal(await calls[100], 101);
  for (const call of calls) call.catch(() => {});
  await pool.close();
  return { value };
};

/**
 * `versus` says what ours is compared with: 'best' (the fastest other pool), 'synckit', or
 * 'jest-worker' (processes with processes, and threads with threads). `also` lists further subjects
 * to measure. A `fresh` workload gets a new process for each round, and its `round` is given the
 * function that opens a pool instead of an open pool.
 */
module.exports = {
  'short-tiny': short(
    '15,000 tiny calls',
    10,
    burst('add', 15_000, (i) => [i, 1], tasks.add),
    NO_MESSAGING,
  ),
  'short-source': short(
    '1,000 echoes of 50 KB of source',
    1.3,
    echoAll(1000, inputs.source),
    NO_MESSAGING,
  ),
  'short-buffer': short(
    '100 echoes of a 1 MiB Buffer',
    1.3,
    echoAll(100, inputs.buffer),
    NO_MESSAGING,
  ),
  'short-map': short('300 echoes of a source map', 2, echoAll(300, inputs.map)),
  'short-tree': short('100 echoes of a syntax tree', 2, echoAll(100, inputs.tree)),
  start: {
    title: "Construction to both workers' first result",
    section: 'short',
    unit: 'ms',
    versus: 'jest-worker',
    target: 1.2,
    fresh: true,
    repeats: 3,
    async round(open) {
      let pool;
      const { results, ...measured } = await timed(1, 'ms', () => {
        const id = (pool = open({ workers: 2 })).method('id');
        return Promise.all([id(), id()]);
      });
      assert.deepEqual(results.toSorted(), ['1', '2']);
      await pool.close();
      return measured;
    },
  },
  burst: { title: 'add(i, 1), 20,000 at once', versus: 'best', target: 10, round: tiny() },
  serial: {
    title: 'add(i, 1), one at a time',
    versus: 'best',
    target: 3,
    async round(pool) {
      const add = pool.method('add');
      return timed(5000, 'µs', async () => {
        for (let i = 0; i < 5000; i++) if ((await add(i, 1)) !== i + 1) assert.fail('wrong sum');
      });
    },
  },
  blocking: {
    title: 'add(i, 1), blocking',
    versus: 'synckit',
    target: 8,
    options: { workers: 1 },
    round(pool) {
      const add = pool.blocking('add');
      return timed(5000, 'µs', () => {
        for (let i = 0; i < 5000; i++) if (add(i, 1) !== i + 1) assert.fail('wrong sum');
      });
    },
  },
  record: {
    title: '630-byte record, echoed',
    versus: 'best',
    target: 2.5,
    round: burst('echo', 5000, (i) => [record(i)], tasks.echo),
  },
  string: {
    title: '50 KB of ASCII, echoed',
    versus: 'best',
    target: 1.3,
    round: echoes(2000, text, (a, b) => a === b),
  },
  buffer: {
    title: '1 MiB Buffer, echoed',
    versus: 'best',
    target: 1.3,
    round: echoes(240, inputs.buffer, (a, b) => Buffer.compare(a, b) === 0),
  },
  source: {
    title: '50 KB of source, echoed',
    versus: 'best',
    target: 1.3,
    round: echoes(2000, inputs.source, (a, b) => a === b),
  },
  map: {
    title: 'A source map, echoed',
    versus: 'best',
    target: 2,
    round: echoes(240, inputs.map, isClone),
  },
  tree: {
    title: 'A syntax tree, echoed',
    versus: 'best',
    target: 2,
    round: echoes(40, inputs.tree, isClone),
  },
  keys: {
    title: 'A new key for each call',
    versus: 'jest-worker',
    target: 5,
    options: { keyed: true },
    round: tiny(),
  },
  priority: {
    title: 'The same, under PriorityQueue',
    versus: 'jest-worker',
    target: 5,
    options: { keyed: true, prioritised: true },
    round: tiny(),
  },
  pi: {
    title: 'Pi, 10,000 points a call',
    versus: 'best',
    target: 1,
    also: NO_MESSAGING,
    round: pi(),
  },
  crowded: {
    title: 'The same, with 6 workers',
    versus: 'jest-worker',
    target: 1,
    options: { workers: 6 },
    round: pi(),
  },
  blocked: {
    title: '2 ms tasks, parent blocked in 20 ms slices',
    versus: 'jest-worker',
    target: 5,
    async round(pool) {
      let done = false;
      const work = burst(
        'spin',
        200,
        () => [2],
        (ms) => ms,
      )(pool).finally(() => (done = true));
      for (; !done; await turn()) tasks.spin(20);
      return work;
    },
  },
  mixed: {
    title: '1 ms and 200 ms tasks',
    versus: 'jest-worker',
    target: 1,
    round: burst(
      'spin',
      400,
      (i) => [i % 100 === 10 ? 200 : 1],
      (ms) => ms,
    ),
  },
  terser: {
    title: 'terser on each file of lodash-es',
    versus: 'jest-worker',
    target: 1,
    round: burst('minify', sources.length, (i) => [source(i)], once(tasks.minify)),
  },
  idle: {
    title: 'Memory of an idle worker',
    unit: 'MiB',
    versus: 'jest-worker',
    target: 1,
    fresh: true,
    async round(open) {
      const before = memory();
      const pool = open({ workers: 8 });
      assert.deepEqual(await Promise.all(range(8).map((i) => pool.method('add')(i, 0))), range(8));
      await sleep(200);
      const value = (memory() - before) / 8;
      await pool.close();
      return { value };
    },
  },
  queued100k: {
    title: 'Memory of 100,000 queued calls',
    unit: 'MiB',
    versus: 'jest-worker',
    target: 1,
    fresh: true,
    rounds: 3,
    round: queued(1e5),
  },
  queued1m: {
    title: 'Memory of 1,000,000 queued calls',
    unit: 'MiB',
    versus: 'jest-worker',
    target: 1,
    fresh: true,
    rounds: 3,
    round: queued(1e6),
  },
};
