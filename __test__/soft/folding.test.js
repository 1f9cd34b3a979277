// A report that is past `reportLimit`: every kind of failure is named, with its count.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const { SoftAssert } = require('../..');
const { project, thrown } = require('../support/project');

const headingsOf = ({ message }) => message.match(/^Kind \d+ of \d+: \d+/gm);

test('each kind has its count and its first cases, and the data stays complete', async (t) => {
  const p = project(t);
  const { stdout } = await p.run(`const { group, proxy, softly } = require('@x/soft-assert');
const assert = proxy(require('node:assert'));
try { softly(() => { for (let row = 0; row < 5000; row++) group('row ' + row, () => {
  assert.ok(row % 2, 'even');
  assert.deepEqual({ row }, { row: row === 4000 ? 0 : row }, 'moved');
}); }); } catch (error) {
  console.log(error.message);
  const { errors } = error.toJSON();
  console.log(error.errors.length, errors.length, errors.at(-1).groups, errors.at(-1).line);
  console.log(new Set(error.errors.map(({ stack }) => stack)).size);
}`);
  const [report, diff] = stdout.replaceAll(p.path('file0.js'), 'FILE').split(/(?<=moved)/);
  assert.equal(
    report,
    `Total failures are: 2501

Kind 1 of 2: 2500 failures

1) row 0
   even
   → FILE:4:10

2) row 2
   even
   → FILE:4:10

3) row 4
   even
   → FILE:4:10

Kind 2 of 2: 1 failure

2002) row 4000
      moved`,
  );
  assert.match(diff, /\+ +row: 4000[^]*→ FILE:5:10\n\n… and 2497 more, not shown\./);
  assert.match(diff, /\n2501 2501 \[ 'row 4998' \] 4\n2\n$/);
});

test('a helper is one kind for each caller, and a matcher one for each name', () => {
  const own = new SoftAssert({ reportLimit: 4 });
  const expect = own.proxy(require('expect').expect);
  function checkPositive(number) {
    expect(number).toBeGreaterThan(0);
  }
  for (let i = 0; i < 5; i++) checkPositive(-1);
  checkPositive(-2);
  for (const matcher of ['toBe', 'toBe', 'toEqual']) expect(1)[matcher](2);
  const counts = headingsOf(thrown(() => own.flush())).map((it) => it.split(': ')[1]);
  assert.deepEqual(counts, ['5', '1', '2', '1']);
});

test('one check in a loop over rules shows each rule', () => {
  const own = new SoftAssert({ reportLimit: 10 });
  for (let i = 0; i < 50; i++) own.proxy(assert).fail(`${i === 40 ? 'zip' : 'mail'} ${i} is bad`);
  const shown = thrown(() => own.flush()).message.match(/\w+ \d+(?= is bad)/g);
  assert.deepEqual(shown, ['mail 0', 'mail 1', 'mail 2', 'zip 40']);
});

test('errors keep their own stacks when they fail by the thousand', async (t) => {
  const p = project(t);
  // The two files have their checks at the same position.
  for (const name of ['a', 'b'])
    p.write(`${name}.js`, 'module.exports = (expect, i) => expect(i).to.equal(-1);');
  const { stdout } = await p.run(`const { collect, proxy } = require('@x/soft-assert');
    const [expect, checks] = [proxy(require('chai').expect), [require('./a'), require('./b')]];
    const { prepareStackTrace } = Error;
    const errors = collect(() => { for (let i = 0; i < 3000; i++) checks[i % 3 ? 0 : 1](expect, i); });
    const isRight = ({ stack }, i) => stack === errors[i % 3].stack.replace(/expected \\S+/, 'expected ' + (i || '+0'));
    console.log(errors.every(isRight), errors[0].stack.includes('b.js'), Error.prepareStackTrace === prepareStackTrace);`);
  assert.equal(stdout, 'true true true\n');
});

test('in any order and nesting, every kind is named and no more than the limit is shown', () => {
  const kinds = fc.array(fc.array(fc.nat(5), { maxLength: 20 }), { maxLength: 4 });
  const property = fc.property(kinds, fc.integer({ min: 1, max: 8 }), (scopes, reportLimit) => {
    const all = scopes.flat();
    fc.pre(all.length > reportLimit + 1);
    const own = new SoftAssert({ reportLimit });
    const fail = (kind) => {
      const error = new assert.AssertionError({ message: `kind ${kind}.` });
      throw Object.assign(error, { stack: `Error\n    at /a.js:${kind + 1}:1` });
    };
    for (const inScope of scopes)
      own.soft(() => own.softly(() => inScope.forEach((kind) => own.soft(() => fail(kind)))));
    const error = thrown(() => own.flush());
    const distinct = [...new Set(all)];
    const counts = distinct.map((kind) => all.filter((it) => it === kind).length);
    assert.deepEqual(
      headingsOf(error),
      counts.map((count, i) => `Kind ${i + 1} of ${counts.length}: ${count}`),
    );
    for (const kind of distinct) assert.ok(error.message.includes(`kind ${kind}.`));
    assert.ok(error.message.match(/^\d+\) /gm).length <= reportLimit);
  });
  fc.assert(property, { seed: 29 });
});
