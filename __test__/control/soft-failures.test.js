'use strict';

const assert = require('node:assert/strict');
const { collect, group, hard, passes, softly } = require('../..');
const { everywhere, inBoth, inProcesses, range, rejection, root } = require('../support/farm');

const CHECKS = `const { flush, group, proxy, SoftAssert } = require('@x/soft-assert');
  const check = proxy(require('node:assert'));
  exports.check = (n) => { group('row', () => check.deepStrictEqual({ n }, { n: 0 })); return n; };
  exports.unawaited = () => { check.rejects(sleep(20)); };
  exports.flushed = () => { check.fail('kept here'); try { flush(); } catch {} };
  exports.flushes = () => { check.fail('one'); check.fail('two'); flush(); };
  exports.thenThrow = () => { check.fail('soft'); throw new Error('hard'); };
  exports.thenDie = () => { check.fail('last'); process.exit(0); };
  exports.between = () => void setTimeout(() => check.fail('stray'), 5);
  exports.own = () => void new SoftAssert().proxy(require('node:assert')).fail('stray');`;

everywhere(
  "failures join each caller's scope, with their values, groups and the worker's line",
  async (p) => {
    const farm = p.farm(CHECKS, { numWorkers: 2, forkOptions: { serialization: 'json' } });
    const lists = await Promise.all(
      range(50).map((n) => collect(async () => assert.equal(await farm.check(n), n))),
    );
    assert.deepEqual(
      lists.map((errors) => errors.map((error) => error.actual.n)),
      range(50).map((n) => (n ? [n] : [])),
    );
    const error = await rejection(
      softly(() => group('file', () => Promise.all([farm.check(1), farm.check(1)]))),
    );
    const { groups, file, expected } = error.toJSON().errors[0];
    assert.deepEqual([groups, file, expected], [['file', 'row'], p.path('file0.js'), { n: 0 }]);
  },
);

everywhere(
  'they come with a check that nobody awaited, an error or a death, unless flushed',
  async (p) => {
    const farm = p.farm(CHECKS);
    assert.equal((await rejection(farm.flushes())).errors[1].message, 'two');
    const errors = await collect(() =>
      Promise.allSettled([farm.unawaited(), farm.flushed(), farm.thenThrow(), farm.thenDie()]),
    );
    assert.deepEqual(
      errors.map((error) => error.message),
      ['Missing expected rejection.', 'soft', 'last'],
    );
  },
);

everywhere('they count for passes, and inside hard they reject the call', async (p) => {
  const farm = p.farm(CHECKS);
  const errors = await collect(async () => {
    assert.deepEqual(
      [await passes(() => farm.check(0)), await passes(() => farm.check(1))],
      [true, false],
    );
    assert.deepEqual((await rejection(hard(() => farm.check(2)))).actual, { n: 2 });
  });
  assert.deepEqual(
    errors.map((error) => error.actual),
    [{ n: 1 }],
  );
});

inBoth('one that no scope takes fails the parent process', async (p) => {
  for (const call of ['check(1)', 'between()', 'own()']) {
    const { status, stderr } =
      await p.run(`const farm = ${p.construct(CHECKS, { exposedMethods: ['check', 'between', 'own', 'nap'] })};
      farm.${call}.then(() => new Promise((r) => setTimeout(r, 50))).then(() => farm.end());`);
    assert.deepEqual([status, /Total failures are: 1/.test(stderr)], [1, true], call);
  }
});

inProcesses('the examples run', async (p) => {
  const records = await p.node([`${root}/examples/check-records.js`]);
  assert.match(records.stdout, /^Total failures are: 5004\n[^]*order 1234[^]*records\.js:\d+/);
  for (const kind of [/5000 failures/, /no postcode/, /sum of the lines/, /41234\n.*country/])
    assert.match(records.stdout, kind);
  assert.ok(records.stdout.split('\n').length < 80, records.stdout);
  assert.match((await p.node([`${root}/examples/progress.js`])).stdout, /\[#{30}\] 400\/400/);
});
