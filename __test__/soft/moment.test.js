'use strict';
// A failure is shown as it was at the moment of failure, whatever the test changes afterwards.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const { collect, proxy, softly } = require('../..');
const { project, thrown } = require('../support/project');

const check = proxy(assert);

/** Changes every object that `value` leads to. */
function scramble(value, seen = new Set()) {
  if (typeof value !== 'object' || value === null || seen.has(value)) return;
  seen.add(value);
  if (value instanceof Date) return void value.setTime(7);
  if (ArrayBuffer.isView(value)) return void value.reverse();
  const isCollection = value instanceof Map || value instanceof Set;
  for (const part of isCollection ? [...value].flat() : Object.values(value)) scramble(part, seen);
  if (isCollection) value.clear();
  else if (Array.isArray(value)) value.unshift('added');
  else value.added = true;
}

test('an error keeps the values that it compared, however they change', () => {
  const anything = fc.anything({
    withDate: true,
    withMap: true,
    withSet: true,
    withTypedArray: true,
    withSparseArray: true,
  });
  const property = fc.property(fc.clone(anything, 2), ([value, same]) => {
    const [error] = collect(() => (check.equal([value], 0), scramble(value)));
    // Node 20 takes two invalid dates to differ.
    assert.equal(fc.stringify(error.actual), fc.stringify([same]));
  });
  fc.assert(property, { seed: 13, numRuns: 300 });
});

test('what has not changed is not copied, and classes and cycles survive', () => {
  class Cart {
    #secret = 1;
    items = [];
    owner = { name: 'a' };
    self = this;
    toJSON() {
      return this.#secret;
    }
  }
  const [unchanged, cart] = [new Cart(), new Cart()];
  const [first, { actual }] = collect(
    () => (check.equal(unchanged, 0), check.equal(cart, 0), cart.items.push(1)),
  );
  assert.equal(first.actual, unchanged);
  assert.deepEqual([actual instanceof Cart, actual.items, actual.toJSON], [true, [], undefined]);
  assert.ok(actual.self === actual && actual.owner === cart.owner);
});

test('data with a nodeType is kept as it was, and a DOM node is never copied', () => {
  const [text, element] = [{ nodeType: 'paragraph' }, { nodeType: 1 }];
  const [error] = collect(() => (check.equal(text, element), scramble([text, element])));
  assert.deepEqual(error.actual, { nodeType: 'paragraph' });
  assert.equal(error.expected, element);
});

test("the report's data, and uvu's diff, show the values at the moment of failure too", () => {
  const list = [1];
  const error = thrown(() =>
    softly(
      () => (
        proxy(require('expect').expect)(list).toEqual([]),
        proxy(require('uvu/assert')).equal(list, [3])
      ),
    ),
  );
  list.push(2);
  const [jest, uvu] = error.toJSON().errors;
  assert.deepEqual([jest.actual, uvu.actual], [[1], [1]]);
  assert.match(uvu.diff, /- +3\n\+ +1\n/);
});

test("assert.ok quotes the user's call", async (t) => {
  const p = project(t);
  const calls = [
    'check.ok(user.age > 18)',
    'check(user.age > 18)',
    'check.strict.ok(/[)(]/.test(\')\') && user.name === "(" /* ) */)',
    'check.ok(\n    user.age > 18,\n  )',
  ];
  const body = `const user = { age: 1 }; const check = proxy(assert);
const errors = collect(() => {\r\n  ${calls.join(';\n  ')};\n  check.equal(false, true);\n});
console.log(JSON.stringify(errors.map((error) => error.message)));`;
  const files = [
    p.file(
      `const { collect, proxy } = require('@x/soft-assert'); const assert = require('assert'); ${body}`,
    ),
    p.file(
      `import { collect, proxy } from '@x/soft-assert'; import assert from 'assert'; ${body}`,
      '.mjs',
    ),
  ];
  for (const file of files) {
    for (const flags of [[], ['--enable-source-maps']]) {
      const quoted = calls.map(
        (call) => `The expression evaluated to a falsy value:\n\n  ${call}\n\nfalse == true`,
      );
      assert.deepEqual(JSON.parse((await p.node([...flags, file])).stdout), [
        ...quoted,
        'false == true',
      ]);
    }
  }
});
