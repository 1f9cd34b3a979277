// Scopes and groups, their async checks, and failures that no scope takes.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const api = require('../..');
const { project, rejection, sleep, thrown } = require('../support/project');

const { collect, failures, flush, group, onFailure, scoped, settle, soft, SoftAssert, softly } =
  api;
const check = api.proxy(assert);
const messages = (errors) => errors.map((error) => error.message);

test('a scope is sync for a sync function, and returns its result', async () => {
  assert.deepEqual([softly(() => 1), await softly('label', async () => 2)], [1, 2]);
  assert.equal(thrown(() => softly(() => check.fail('only'))).message, 'only');
  const sum = scoped(function add(a, b) {
    return this + a + b;
  });
  assert.deepEqual([sum.name, sum.length, sum.call(1, 2, 3)], ['add', 2, 6]);
});

test('concurrent scopes and instances keep their own failures', async () => {
  const own = new SoftAssert();
  const run = (tag, ms) =>
    collect(async () => {
      check.fail(`${tag}1`);
      assert.deepEqual(
        messages(own.collect(() => (own.proxy(assert).fail('own'), check.fail(`${tag}2`)))),
        ['own'],
      );
      await sleep(ms);
      check.fail(`${tag}3`);
    });
  assert.deepEqual((await Promise.all([run('x', 20), run('y', 1)])).map(messages), [
    ['x1', 'x2', 'x3'],
    ['y1', 'y2', 'y3'],
  ]);
});

test('a hard error is thrown alone, or after the soft ones before it', async () => {
  const hard = new TypeError('hard');
  const fails = (before) => () => {
    before?.();
    throw hard;
  };
  for (const scope of [softly, collect]) {
    assert.equal(
      thrown(() => scope(fails())),
      hard,
    );
    assert.deepEqual(messages(thrown(() => scope(fails(() => check.fail('soft')))).errors), [
      'soft',
      'hard',
    ]);
  }
  assert.equal(await rejection(softly(() => Promise.reject(undefined))), undefined);
  assert.deepEqual(messages(collect(() => (check.fail('soft'), assert.fail('thrown')))), [
    'soft',
    'thrown',
  ]);
});

test('an inner scope throws to its caller, and is flattened if it gets through', () => {
  const inner = (label, ...texts) => softly(label, () => texts.forEach((text) => check.fail(text)));
  const error = thrown(() =>
    softly('outer', () => {
      thrown(() => inner('retried', 'forgiven'));
      soft(() => inner('one', 'a'));
      inner('two', 'b', 'c');
    }),
  );
  assert.deepEqual(
    error.toJSON().errors.map(({ groups, message }) => [...groups, message].join()),
    ['outer,one,a', 'outer,two,b', 'outer,two,c'],
  );
});

test('groups nest, follow async calls, and label a single failure too', async () => {
  const error = await rejection(
    softly(() =>
      group('order', () => group('address', async () => (await sleep(1), check.fail('no zip')))),
    ),
  );
  assert.equal(error.message, 'order › address: no zip');
  assert.throws(() => group(() => {}), { code: 'ERR_INVALID_ARGUMENT' });
});

test('a scope waits for checks that nobody awaited, and those that follow from them', async () => {
  const errors = await collect(async () => {
    check.rejects(sleep(10), Error, 'first').then(() => check.rejects(sleep(10), Error, 'second'));
    softly(() => void check.rejects(sleep(40), Error, 'from a sync scope'));
  });
  assert.deepEqual(errors.map(({ message }) => message.split(': ')[1]).sort(), [
    'first',
    'from a sync scope',
    'second',
  ]);
});

test('a check that never settles is a failure, at its own line', async () => {
  const own = new SoftAssert({ settleTimeout: 20 });
  const error = await rejection(
    own.softly(async () => void own.proxy(assert).rejects(new Promise(() => {}))),
  );
  assert.equal(error.code, 'ERR_CHECK_UNSETTLED');
  assert.ok(error.stack.split('\n')[1].includes(__filename));
});

test('failures, settle and flush act on the current scope', () =>
  softly(async () => {
    check.rejects(sleep(5));
    assert.deepEqual(failures(), []);
    await settle();
    assert.deepEqual([failures().length, softly(failures)], [1, []]);
    assert.equal(failures()[0], thrown(flush));
  }));

test('onFailure fires at the moment of failure, and is waited for', async () => {
  const seen = [];
  const stop = onFailure(async (error, groups) => {
    seen.push([...groups, error.message].join());
    await sleep(10);
    seen.push('done');
  });
  await collect(async () => group('g', () => (check.fail('a'), seen.push('next'))));
  stop();
  collect(() => check.fail('after removal'));
  assert.deepEqual(seen, ['g,a', 'next', 'done']);
});

test('a predicate makes other errors soft, and bad options are refused', () => {
  const own = new SoftAssert({ isAssertionError: (error) => error instanceof RangeError });
  assert.equal(
    own.collect(() => (own.soft(() => (1).toFixed(200)), own.soft(assert.fail))).length,
    2,
  );
  for (const options of [{ isAssertionError: 1 }, { reportLimit: -1 }, { settleTimeout: NaN }]) {
    assert.throws(() => new SoftAssert(options), { code: 'ERR_INVALID_OPTION' });
  }
});

test('a check with no known outcome fails the process, and fails a scope only once', async (t) => {
  const { status, stderr } = await project(t)
    .run(`const check = require('@x/soft-assert').proxy(require('assert'));
    check.rejects(new Promise((r) => setTimeout(r, 500))); process.exit(0);`);
  assert.deepEqual([status, stderr.match(/still running.*\s+→ .*:2:/g).length], [1, 1]);
  const own = new SoftAssert({ settleTimeout: 5 });
  const errors = await own.collect(async () => {
    await rejection(own.softly(async () => void own.proxy(assert).rejects(sleep(40))));
    await sleep(60);
  });
  assert.deepEqual(errors, []);
});

test('scoped keeps the text that fixtures are read from, and leaves other callbacks alone', () => {
  const body = ({ page }, info) => [page, info];
  assert.equal(scoped(body).toString(), body.toString());
  assert.equal(
    scoped((callback) => callback(1))((n) => n + 1),
    2,
  );
});

test('a failure that nobody takes is printed, and fails the process', async (t) => {
  const p = project(t);
  const programs = {
    "check.fail('lost')": 1,
    "check.fail('lost'); process.exit(0)": 1,
    "check.fail('lost'); process.exitCode = 7": 7,
    "check.fail('lost'); process.on('exit', () => { process.exitCode = 0; })": 1,
    "check.fail('lost'); process.on('exit', () => process.exit(0))": 1,
    "const { emit } = process; check.fail('lost'); process.emit = emit": 1,
    "check.rejects(new Promise((r) => setTimeout(r, 5)), Error, 'lost')": 1,
    "softly(() => { setTimeout(() => check.fail('lost'), 5); })": 1,
    "softly(async () => { check.fail('lost'); await new Promise(() => {}); })": 1,
    "process.on('exit', () => check.fail('lost'))": 1,
    "process.on('exit', () => { check.fail('taken'); try { flush(); } catch {} })": 0,
    "check.fail('taken'); process.on('exit', () => { try { flush(); } catch {} })": 0,
  };
  for (const [program, expected] of Object.entries(programs)) {
    const { status, stderr } = await p.run(
      `const { flush, proxy, softly } = require('@x/soft-assert'); const check = proxy(require('assert')); ${program}`,
    );
    assert.deepEqual(
      [status, stderr.match(/lost|taken/g)],
      [expected, expected ? ['lost'] : null],
      program,
    );
  }
});
