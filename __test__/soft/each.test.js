// `each`, which checks every item of a collection in a group of its own.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { collect, each, group, hard, passes, proxy, SoftAssert, softly, Worker } = require('../..');
const { project, thrown } = require('../support/project');

const check = proxy(assert);
const SOURCE = require('node:fs').readFileSync(__filename, 'utf8').split('\n');
const summary = (errors) => errors.map(({ groups, name }) => `${groups.join('/')} ${name}`);

test('an item is named by its index, its key or its label', () => {
  const failAll = (items, ...label) =>
    collect(() => each(items, ...label, (item, key) => check.fail(`${key}=${item}`))).map(
      ({ groups, message }) => `${groups} ${message}`,
    );
  assert.deepEqual(failAll(['x', 'y']), ['0 0=x', '1 1=y']);
  assert.deepEqual(failAll(new Set(['x'])), ['0 0=x']);
  assert.deepEqual(failAll(new Map([['k', 'x']])), ['k k=x']);
  assert.deepEqual(failAll({ k: 'x' }), ['k k=x']);
  assert.deepEqual(
    failAll([6].values(), (item) => item + 1),
    ['7 0=6'],
  );
});

test('it goes on past an item whose check or label throws', () => {
  const rows = [{ id: 'a', tags: [1] }, { id: 'b' }, null, { id: 'c', tags: [] }];
  const checkRows = () =>
    each(
      rows,
      ({ id }) => id,
      (row) => group('tags', () => assert.equal(row.tags.length, 1)),
    );
  assert.deepEqual(summary(collect(checkRows)), [
    'b/tags TypeError',
    '2 TypeError',
    '2/tags TypeError',
    'c/tags AssertionError',
  ]);
  assert.match(thrown(() => softly(checkRows)).message, /1\) b › tags\n {3}TypeError: Cannot read/);
  collect(() => assert.equal(passes(checkRows), false)).forEach(({ groups }) =>
    assert.ok(groups[0]),
  );
});

test('async checks run one after another, for sync and async iterables', async () => {
  async function* slowly() {
    yield* [20, 1, null];
  }
  for (const items of [[20, 1, null], slowly()]) {
    const errors = await collect(() =>
      each(items, async (ms) => void (await sleep(ms.valueOf()), check.fail())),
    );
    assert.deepEqual(summary(errors), ['0 AssertionError', '1 AssertionError', '2 TypeError']);
  }
});

test('a helper that uses each shows its caller, and its check is one kind', async () => {
  for (const wrap of [
    (fn) => fn,
    (fn) => async (it) => fn(it),
    (fn) => async (it) => fn(await it),
  ]) {
    const own = new SoftAssert({ reportLimit: 1 });
    const fail = wrap(() => own.proxy(assert).fail());
    const checkAll = (rows) => own.each(rows, (row) => own.each(row, fail));
    const { message } = await own
      .softly(async () => {
        await checkAll([[1, 2], [3]]);
      })
      .catch((error) => error);
    assert.match(message, /^Kind 1 of 1: 3 failures/m);
    const lines = Array.from(message.matchAll(/→ .*:(\d+):/g), ([, line]) => SOURCE[line - 1]);
    assert.match(lines.join('\n'), /\.fail\(\)[^]*own\.each\(rows[^]*await checkAll/);
  }
});

test('a thrown object that is no error is printed, and a stack has no frame of the loop', () => {
  const { message, errors } = thrown(() =>
    softly(() =>
      each([{ status: 404 }, null], (it) => {
        throw it ?? new Error();
      }),
    ),
  );
  assert.match(message, /1\) 0\n {3}\{ status: 404 \}/);
  assert.doesNotMatch(errors[1].stack, /dist|\.next/);
});

test('it is sync unless the items or the function are async', () => {
  const results = [each([1], () => 1), each([], async () => {}), each([1], () => sleep(1))];
  assert.deepEqual(
    results.map((it) => it instanceof Promise),
    [false, true, true],
  );
});

test('inside hard, the first error ends the loop and closes the iterator', async () => {
  for (const fn of [() => check.fail('stop'), async () => check.fail('stop')]) {
    const log = [];
    function* items() {
      try {
        for (;;) yield log.push('item');
      } finally {
        log.push('closed');
      }
    }
    await assert.rejects(async () => hard(() => each(items(), fn)), /stop/);
    assert.deepEqual(log, ['item', 'closed']);
  }
});

test("the iterator's own error is thrown, after the failures so far", () => {
  function* items() {
    yield 1;
    throw new RangeError('no more');
  }
  const { errors } = thrown(() => softly(() => each(items(), () => check.fail())));
  assert.deepEqual(summary(errors), ['0 AssertionError', ' RangeError']);
});

test('bad arguments are refused', () => {
  const fn = () => {};
  for (const args of [[null, fn], [1, fn], [Promise.resolve([]), fn], [[]], [[], 'label', fn]])
    assert.throws(() => each(...args), { code: 'ERR_INVALID_ARGUMENT' });
});

test("a crash in a farm's worker keeps its name and its groups", async (t) => {
  const module = project(t).file(`const { each, group } = require('@x/soft-assert');
    exports.recorded = () => each([null], (it) => it.x);
    exports.thrown = () => group('inner', () => null.x);`);
  const farm = new Worker(module, { numWorkers: 1 });
  t.after(() => farm.end());
  const { message } = await softly(() =>
    each(['recorded', 'thrown'], String, (it) => farm[it]()),
  ).catch((error) => error);
  assert.match(
    message,
    /1\) recorded › 0\n {3}TypeError: C[^]*2\) thrown\n {3}TypeError: inner: C/,
  );
});
