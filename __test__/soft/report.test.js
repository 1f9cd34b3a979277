// The report of several failures, as text and as JSON.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { SoftAssert, SoftAssertionError } = require('../..');
const { project, thrown } = require('../support/project');

const PROGRAM = `const { group, proxy, softly } = require('@x/soft-assert');
const [check, expect] = [proxy(require('node:assert')), proxy(require('chai').expect)];
try { softly(() => {
  const order = { zip: 1 };
  group('order', () => expect(order).to.eql({ zip: 2 }));
  order.zip = 3;
  check.ok(false, 'two\\n    at lines.js:1:1');
  null.x;
}); } catch (error) { console.log(error.message); }`;

test('the report numbers each failure with its groups, message, diff and call site', async (t) => {
  const p = project(t);
  const { stdout } = await p.run(PROGRAM);
  assert.equal(
    stdout.replaceAll(p.path('file0.js'), 'FILE'),
    `Total failures are: 3

1) order
   expected { zip: 1 } to deeply equal { zip: 2 }

   - expected + actual

     {
   -   zip: 2
   +   zip: 1
     }
   → FILE:5:41

2) two
       at lines.js:1:1
   → FILE:7:9

3) TypeError: Cannot read properties of null (reading 'x')
   → FILE:8:8
   → FILE:3:7
`,
  );
});

test('colour follows FORCE_COLOR and NO_COLOR', async (t) => {
  const p = project(t);
  const coloured = async (env) =>
    (await p.run(PROGRAM, { env })).stdout.includes('\x1b[31m+   zip: 1');
  assert.deepEqual(
    [await coloured({ FORCE_COLOR: '1' }), await coloured({ FORCE_COLOR: '1', NO_COLOR: '1' })],
    [true, false],
  );
});

test('past the limit, failures are counted and kept but not printed', () => {
  const own = new SoftAssert({ reportLimit: 2 });
  for (let i = 0; i < 5; i++) own.proxy(assert).fail(`failure ${i}`);
  const error = thrown(() => own.flush());
  assert.deepEqual(error.message.match(/failure \d|\d more/g), [
    'failure 0',
    'failure 1',
    '3 more',
  ]);
  assert.deepEqual(
    [error instanceof SoftAssertionError, error.errors.length, error.toJSON().errors.length],
    [true, 5, 5],
  );
});

test('toJSON gives the failures as data, whatever their values', () => {
  const own = new SoftAssert();
  own.group('g', () => own.proxy(assert).deepEqual({ n: 1 }, { n: 2 }));
  own.proxy(require('expect').expect)(1n).toBe(2);
  const [first, second] = JSON.parse(JSON.stringify(thrown(() => own.flush()))).errors;
  assert.deepEqual(
    [first.groups, first.actual, first.expected, first.file],
    [['g'], { n: 1 }, { n: 2 }, __filename],
  );
  assert.deepEqual([second.actual, second.expected, second.line - first.line], ['1n', 2, 1]);
});
