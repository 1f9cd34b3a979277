// `soft`, `wrap` and `flush`, the functions that need no scope.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const ours = require('../..');
const { thrown } = require('../support/project');

const { flush, soft, softAssert, SoftAssert, wrap } = ours;

test('flush returns with no failure, and throws a single one as it is', () => {
  assert.equal(flush(), undefined);
  const original = new assert.AssertionError({ message: 'only' });
  soft(() => {
    throw original;
  });
  assert.equal(thrown(flush), original);
  assert.equal(flush(), undefined);
});

test('several failures make one error that holds each', () => {
  for (const message of ['first', 'second\nline', '%s $& {}'])
    softAssert.soft(() => assert.fail(message));
  const error = thrown(flush);
  assert.match(error.message, /^Total failures are: 3\n[^]*first[^]*second\n +line[^]*%s \$& \{\}/);
  assert.deepEqual(
    error.errors.map(({ message }) => message),
    ['first', 'second\nline', '%s $& {}'],
  );
});

test('soft and wrap record async failures, and rethrow other errors', async () => {
  await soft(async () => assert.fail('async'));
  await wrap(() => Promise.resolve().then(() => assert.fail('promised')))();
  assert.throws(() => soft(() => null.x), TypeError);
  await assert.rejects(
    soft(async () => null.x),
    TypeError,
  );
  assert.equal(
    thrown(() =>
      soft(() => {
        throw null;
      }),
    ),
    null,
  );
  assert.deepEqual(
    thrown(flush).errors.map(({ message }) => message),
    ['async', 'promised'],
  );
  assert.throws(() => wrap('text'), { code: 'ERR_INVALID_ARGUMENT' });
});

test('wrap keeps this, arguments, name, length and result', async () => {
  const sum = wrap(function total(a, b) {
    return this.base + a + b;
  });
  assert.deepEqual([sum.name, sum.length, sum.call({ base: 1 }, 2, 3)], ['total', 2, 6]);
  assert.deepEqual([soft(() => 1), await soft(async () => 2)], [1, 2]);
});

test('instances share nothing', () => {
  const own = new SoftAssert();
  own.soft(() => assert.fail('mine'));
  flush();
  assert.equal(thrown(() => own.flush()).message, 'mine');
});

test('a user of @alfonso-presa/soft-assert sees the same', () => {
  const theirs = require('@alfonso-presa/soft-assert');
  for (const name of Object.keys(theirs)) assert.equal(typeof ours[name], typeof theirs[name]);
  const [a, b] = [ours, theirs].map((library) => {
    library.proxy(require('chai').expect)(1).to.equal(2);
    library.soft(() => assert.fail('x'));
    return thrown(library.flush).message.split('\n')[0];
  });
  assert.deepEqual(a, b);
});
