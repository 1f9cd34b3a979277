// What a report gives to find a failure by: callers, causes and groups.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { collect, failures, group, proxy, soft, softly } = require('../..');
const { project, thrown } = require('../support/project');

const check = proxy(assert);
const crash = (error = new TypeError('crash')) => {
  throw error;
};

test('a check in a helper shows its callers, as paths, in an ES module', async (t) => {
  const p = project(t);
  p.write(
    'helpers.mjs',
    `import assert from 'node:assert'; import { group, proxy } from '@x/soft-assert';
export const checkAll = (all) =>
  group('g', () =>
    all.forEach((it) => proxy(assert).ok(it, 'sync')));
export async function checkLater() { await 0; await proxy(assert).rejects(async () => {}); }`,
  );
  const main = p.write(
    'main.mjs',
    `import { softly } from '@x/soft-assert'; import { checkAll, checkLater } from './helpers.mjs?v=2';
softly(async () => {
  checkAll([0]);
  await checkLater();
}).catch((error) => console.log(error.message));`,
  );
  const { stdout } = await p.node([main]);
  const places = Array.from(stdout.matchAll(/→ (.*):(\d+):\d+/g), (it) => [it[1], +it[2]]);
  const helpers = p.path('helpers.mjs');
  assert.deepEqual(places, [
    [helpers, 4],
    [main, 3],
    [helpers, 5],
    [main, 4],
  ]);
});

test('causes and the members of an AggregateError are printed, without our frames', async (t) => {
  const p = project(t);
  const { stdout } = await p.run(`const { group, proxy, softly } = require('@x/soft-assert');
const make = () => Object.assign(new Error('refused', { cause: { port: 1 } }), { code: 'ENO' });
try { softly(() => { proxy(require('node:assert')).fail('first');
  const all = new AggregateError([make(), 'text'], 'none worked');
  throw new TypeError('request failed', { cause: all });
}); } catch (error) {
  console.log(error.message.replaceAll(__filename, 'FILE'), /dist/.test(error.errors[1].cause.stack));
}`);
  assert.equal(
    stdout.slice(stdout.indexOf('2) ')),
    `2) TypeError: request failed
   → FILE:5:9
   → FILE:3:7
   Caused by: AggregateError: none worked
     → FILE:4:15
     → FILE:3:7
     Error 1 of 2: Error [ENO]: refused
       → FILE:2:34
       → FILE:4:35
       → FILE:3:7
       Caused by: { port: 1 }
     Error 2 of 2: 'text' false
`,
  );
});

test('causes that form a ring, or never end, are cut', () => {
  const ring = new Error('ring');
  ring.cause = new Error('back', { cause: ring });
  const endless = () => Object.defineProperty(new Error('more'), 'cause', { get: endless });
  const counts = [ring, endless()].map((error) => {
    const { message } = thrown(() => softly(() => void (check.fail('a'), crash(error))));
    return message.match(/Caused by/g).length;
  });
  assert.deepEqual(counts, [1, 100]);
});

test('an error names the groups that it was thrown in, once', async () => {
  const inGroups = () => group('a', () => group('b', () => crash()));
  assert.equal(thrown(() => softly(() => softly(inGroups))).message, 'a › b: crash');
  const combined = thrown(() => softly(() => void (check.fail('x'), softly(inGroups))));
  assert.match(combined.message, /2\) a › b\n {3}TypeError: crash\n/);
  const later = softly(() => group('c', () => Promise.resolve().then(() => crash())));
  await assert.rejects(later, { name: 'TypeError', message: 'c: crash' });
});

test('an error that is thrown again in another group gets that name', () => {
  const error = new TypeError('shared');
  const messageIn = (label) => thrown(() => softly(() => group(label, () => crash(error)))).message;
  assert.deepEqual(['a', 'b'].map(messageIn), ['a: shared', 'b: shared']);
  assert.match(error.stack, /^TypeError: b: shared\n/);
});

test('code that catches an error outside its group gets its message unchanged', () => {
  softly(() => assert.throws(() => group('a', () => crash()), { message: 'crash' }));
});

test('outside any scope, an uncaught error or rejection names its group', async (t) => {
  for (const keyword of ['', 'async']) {
    const { status, stderr } = await project(t).run(
      `require('@x/soft-assert').group('row 7', ${keyword} () => null.x);`,
    );
    assert.equal(status, 1);
    assert.match(stderr, /TypeError: row 7: Cannot read/);
  }
});

test('group keeps the properties of a promise, and does not start a lazy thenable', () => {
  const promise = Object.assign(Promise.resolve(), { cancel: 1 });
  assert.equal(group('a', () => promise).cancel, 1);
  const lazy = { then: () => assert.fail('started') };
  assert.equal(
    group('a', () => lazy),
    lazy,
  );
});

test('the errors from collect, failures and a report have their groups', () => {
  const groupsOf = (errors) => errors.map(({ groups }) => groups);
  const record = () => {
    group('a', () => check.fail());
    soft(() => group('b', () => group('c', () => assert.fail())));
    check.fail();
  };
  const expected = [['a'], ['b', 'c'], []];
  let soFar;
  const errors = collect(() => void (record(), (soFar = groupsOf(failures()))));
  assert.deepEqual([groupsOf(errors), soFar], [expected, expected]);
  assert.deepEqual(groupsOf(thrown(() => softly(record)).errors), expected);
  assert.ok(!Object.keys(errors[0]).includes('groups'));
});

test("an error's own `groups` is left alone", () => {
  const error = Object.assign(new assert.AssertionError({}), { groups: 'mine' });
  assert.equal(collect(() => group('a', () => soft(() => crash(error))))[0].groups, 'mine');
});

test('values that are only parts of words in the message still get their diff', () => {
  const fail = (message) =>
    soft(() =>
      crash(Object.assign(new Error(message), { actual: 1, expected: 2, showDiff: true })),
    );
  const { message } = thrown(() => softly(() => ['row 12', '1 is not 2'].forEach(fail)));
  assert.equal(message.match(/- expected/g).length, 1);
});
