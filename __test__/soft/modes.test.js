'use strict';
// `hard`, `passes` and `warn`, which change what a failed check inside them does.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const {
  collect,
  group,
  hard,
  onFailure,
  passes,
  proxy,
  soft,
  SoftAssert,
  withSoft,
} = require('../..');
const { project, rejection, sleep, thrown } = require('../support/project');

const check = proxy(assert);
const expect = withSoft(require('expect').expect);
const messages = (errors) => errors.map((error) => error.message);

test('inside hard, every kind of check throws, sync or async, and none is recorded', async () => {
  const errors = await collect(async () => {
    for (const fn of [() => check.fail('x'), () => soft(assert.fail), () => expect.soft(1).toBe(2)])
      thrown(() => hard(() => group('g', fn)));
    await rejection(hard(async () => (await sleep(1), check.fail('x'))));
    await rejection(hard(() => check.rejects(sleep(1))));
    assert.deepEqual(
      [hard(() => 1), messages(hard(() => collect(() => check.fail('own'))))],
      [1, ['own']],
    );
    check.fail('soft again');
  });
  assert.deepEqual(messages(errors), ['soft again']);
});

test('hard lets waitFor retry, and a property test shrink', async () => {
  const { waitFor } = require('@testing-library/dom');
  const { body: container } = new (require('jsdom').JSDOM)().window.document;
  let tries = 0;
  const errors = await collect(async () => {
    await waitFor(() => hard(() => check.equal(++tries, 3)), { container, interval: 1 });
    const property = fc.property(fc.nat(), (n) => void check.ok(n < 10));
    assert.throws(() => hard(() => fc.assert(property, { seed: 1 })), /Counterexample: \[10\]/);
  });
  assert.deepEqual([errors, tries], [[], 3]);
});

test('passes records, and says whether all of its own checks passed', () => {
  const results = [];
  const errors = collect(() => {
    results.push(passes(() => (check.fail('a'), check.ok(true))));
    results.push(passes(() => check.ok(true)));
    results.push(passes(() => assert.fail('b')));
    results.push(passes(() => void results.push(passes(() => group('g', () => check.fail('c'))))));
    results.push(passes(() => collect(() => check.fail('taken'))));
    assert.throws(() => passes(() => null.x), TypeError);
  });
  assert.deepEqual(results, [false, true, false, false, false, true]);
  assert.deepEqual(messages(errors), ['a', 'b', 'c']);
});

test('an async passes waits for its own checks, and is not misled by others', async () => {
  let finish;
  const errors = await collect(async () => {
    check.doesNotReject(new Promise((resolve) => (finish = resolve)));
    const results = await Promise.all([
      passes(async () => void check.rejects(sleep(20))),
      passes(() => sleep(40)),
      passes(() => check.rejects(sleep(1))),
    ]);
    finish();
    assert.deepEqual(results, [false, true, false]);
  });
  assert.deepEqual(messages(errors), Array(2).fill('Missing expected rejection.'));
});

test('hard, passes and warn are methods too, which leave other instances alone', () => {
  const own = new SoftAssert();
  const notified = [];
  const stop = onFailure((error) => notified.push(error.message));
  const errors = collect(() =>
    assert.equal(
      own.hard(() => own.passes(() => check.fail('default'))),
      true,
    ),
  );
  stop();
  assert.deepEqual([messages(errors), notified], [['default'], ['default']]);
  for (const name of ['hard', 'passes', 'warn'])
    assert.throws(() => own[name](1), { code: 'ERR_INVALID_ARGUMENT' });
});

test('warn prints each failure with its groups and call site, and fails nothing', async (t) => {
  const p = project(t);
  const { status, stdout, stderr } =
    await p.run(`const { group, onFailure, passes, proxy, warn } = require('@x/soft-assert');
    const assert = require('node:assert'); const check = proxy(assert); onFailure(() => console.log('notified'));
    group('page', () => warn(() => { check.fail('slow'); assert.fail('thrown'); }));
    console.log(passes(() => warn(() => check.fail('inner'))), warn(() => passes(() => check.fail('outer'))), warn(() => 1));
    warn(async () => { await null; check.rejects(Promise.resolve()); check.rejects(new Promise(() => {})); });`);
  assert.deepEqual([status, stdout], [0, 'true false 1\n']);
  assert.ok(
    stderr.startsWith(
      `\nWarning: a check failed inside warn().\n1) page\n   slow\n   → ${p.path('file0.js')}:3:`,
    ),
    stderr,
  );
  assert.deepEqual(stderr.match(/slow|thrown|inner|outer|Missing|still running/g), [
    'slow',
    'thrown',
    'inner',
    'outer',
    'Missing',
    'still running',
  ]);
});
