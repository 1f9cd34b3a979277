// An awaited check that fails waits for the promises of the `onFailure` listeners.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { setTimeout: sleep } = require('node:timers/promises');
const { SoftAssert } = require('../..');
const { thrown } = require('../support/project');

const CHECKS = {
  'an async check': (own) => own.proxy(assert).rejects(sleep(1)),
  'a sync check': (own) => own.proxy(require('chai').expect)({}).to.have.property('a').that.is.ok,
  'soft, with a thrown failure': (own) => own.soft(async () => assert.fail()),
  'soft, with a soft failure': (own) =>
    own.soft(async () => void own.proxy(assert).fail(await 'a')),
  each: (own) => own.each([1], async () => assert.fail()),
};

for (const [name, fail] of Object.entries(CHECKS)) {
  test(`${name} waits when it is awaited`, async () => {
    const own = new SoftAssert();
    const log = [];
    own.onFailure(() => sleep(20).then(() => log.push('listener')));
    const errors = await own.collect(async () => {
      assert.equal(await fail(own), undefined);
      log.push('next step');
    });
    assert.deepEqual([log, errors.length], [['listener', 'next step'], 1]);
  });
}

test('the wait ends after settleTimeout', async () => {
  const own = new SoftAssert({ settleTimeout: 20 });
  own.onFailure(() => new Promise(() => {}));
  const errors = await own.collect(() => own.proxy(assert).rejects(sleep(1)));
  assert.deepEqual(
    errors.map(({ code }) => code),
    ['ERR_ASSERTION', 'ERR_CHECK_UNSETTLED'],
  );
});

test("a listener's own check, and a later one that passes, do not wait for it", async () => {
  const own = new SoftAssert({ settleTimeout: 60_000 });
  const pass = () => own.proxy(assert).doesNotReject(sleep(1));
  const log = [];
  let release;
  own.onFailure(async () => {
    await pass();
    log.push('in listener');
    await new Promise((resolve) => (release = resolve));
  });
  await own.collect(async () => {
    own.proxy(assert).fail();
    while (!release) await pass();
    release();
  });
  assert.deepEqual(log, ['in listener']);
});

test('a scope that returns a failed sync check stays sync', () => {
  const own = new SoftAssert();
  own.onFailure(async () => {});
  assert.equal(thrown(() => own.softly(() => own.proxy(assert).fail('a'))).message, 'a');
  return own.settle();
});

test("a listener's own failure is recorded, and calls no listener", async () => {
  const own = new SoftAssert();
  own.onFailure(async () => own.proxy(assert).fail(await 'in listener'));
  const errors = await own.collect(async () => own.proxy(assert).fail('first'));
  assert.deepEqual(
    errors.map(({ message }) => message),
    ['first', 'in listener'],
  );
});
