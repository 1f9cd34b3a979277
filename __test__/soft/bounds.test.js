// The work on a failure's values is bounded, and no getter, trap or setter can hide a failure.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { inspect } = require('node:util');
const fc = require('fast-check');
const { SoftAssert } = require('../..');
const { formatValue } = require('../../dist/node/format-value');
const { project, thrown } = require('../support/project');

const failure = (properties) =>
  Object.assign(new Error('its own message'), { name: 'AssertionError' }, properties);

/**
 * Returns the error of a scope in which each of `errors` has failed in a group, and then another.
 */
function reportOf(...errors) {
  const own = new SoftAssert();
  for (const error of [...errors, failure()])
    own.group('row', () =>
      own.soft(() => {
        throw error;
      }),
    );
  return thrown(() => own.flush());
}

/** Each of these is source text, so that it can run in a process with a small heap. */
const LARGE_VALUES = {
  'linked objects': `(id) => { const all = Array.from({ length: 12 }, () => ({ id }));
    for (const a of all) all.forEach((b, i) => (a['to' + i] = b)); return all[0]; }`,
  'shared empty arrays': `(id) => { let it = []; for (let i = 0; i < 9; i++) it = Array(50 + id).fill(it); return it; }`,
  'a long chain': `(id) => { let it = { id }; for (let i = 0; i < 3e5; i++) it = { it }; return it; }`,
  'a long array': '(id) => Array(5e6).fill(id)',
  'a large buffer': '(id) => ({ bytes: new Uint8Array(2e7).fill(id) })',
  'a wide object': `(id) => Object.fromEntries(Array.from({ length: 2e5 }, (_, i) => ['k' + i, id]))`,
  'many long strings': `(id) => Array(1000).fill(Array(1000).fill('x'.repeat(1e4) + id))`,
  'an endless proxy': `function make(id) { return new Proxy({ a: id, b: id }, { get: (_, key) => (key === 'a' || key === 'b' ? make(id) : undefined) }); }`,
  "a class's own inspect": `(id) => { let it = { id }; for (let i = 0; i < 9; i++) it = Array(50).fill(it);
    return { [require('node:util').inspect.custom]: () => it }; }`,
};

for (const [name, make] of Object.entries(LARGE_VALUES)) {
  test(`a failure on ${name} is reported within a small heap`, async (t) => {
    const p = project(t);
    const file = p.file(`const { proxy, softly } = require('@x/soft-assert'); const make = ${make};
      const fail = proxy((actual, expected) => { throw Object.assign(new Error('differs'), { actual, expected, showDiff: true }); });
      try { softly(() => { fail(make(1), make(2)); fail(1, 2); }); } catch (error) {
        console.log(error.message.includes('1) differs'), JSON.stringify(error).length < 2e7);
      }`);
    const { stdout, stderr } = await p.node(['--max-old-space-size=256', file]);
    assert.equal(stdout, 'true true\n', stderr);
  });
}

test('no more of a value is read than the budgets allow', () => {
  let readCount = 0;
  const counted = new Proxy(Array(1e6).fill(0), {
    get: (target, key) => (readCount++, target[key]),
    ownKeys: () => assert.fail('The keys were listed'),
  });
  reportOf(failure({ actual: counted, expected: [] }));
  assert.ok(readCount < 20_000, `${readCount} reads`);
});

test('a value within the budget is printed as Node prints it', () => {
  const values = fc.anything({
    withMap: true,
    withSet: true,
    withDate: true,
    withTypedArray: true,
  });
  const property = fc.property(values, (value) =>
    assert.equal(formatValue(value, 'full'), inspect(value)),
  );
  fc.assert(property, { seed: 29 });
});

test('a value past the budget keeps its beginning, so an early difference is shown', () => {
  const rows = (changed) =>
    Array.from({ length: 1000 }, (_, id) => ({
      cells: new Map(Array.from({ length: 20 }, (_, i) => [i, id === changed && i === 0])),
      id,
    }));
  const { message } = reportOf(failure({ actual: rows(50), expected: rows() }));
  assert.deepEqual(message.match(/^ +[-+] {2,}.*/gm), [
    '   -       0 => false,',
    '   +       0 => true,',
  ]);
});

test('a very long message is cut in the report, and whole in the data', () => {
  const error = reportOf(failure({ message: 'x'.repeat(1e6) }));
  assert.deepEqual(
    [error.message.length < 2e5, error.toJSON().errors[0].message.length],
    [true, 1e6],
  );
});

test('an error whose getters, setters or traps throw is shown with its own message', () => {
  const refuse = () => {
    throw new Error('refused');
  };
  const values = { actual: { a: 1 }, expected: { a: 2 } };
  const keys = 'stack cause errors actual expected operator matcherResult code groups'.split(' ');
  const traps = 'has ownKeys getOwnPropertyDescriptor getPrototypeOf set defineProperty'.split(' ');
  const makers = [
    ...keys.map(
      (key) => () => Object.defineProperty(failure(values), key, { get: refuse, set: refuse }),
    ),
    ...traps.map((trap) => () => new Proxy(failure(values), { [trap]: refuse })),
    () =>
      Object.defineProperty(failure(), 'message', { get: () => 'its own message', set: refuse }),
    () => Object.freeze(failure(values)),
    () =>
      failure({
        ...values,
        actual: Object.defineProperty({}, 'a', { get: refuse, enumerable: true }),
      }),
    () => failure({ ...values, actual: { [inspect.custom]: refuse } }),
    () => failure({ cause: new Proxy({}, new Proxy({}, { get: () => refuse })) }),
  ];
  for (const make of makers) {
    const error = reportOf(make());
    assert.match(error.message, /^1\) row\n {3}its own message\n/m, String(make));
    assert.equal(error.toJSON().errors[0].message, 'its own message');
    const own = new SoftAssert();
    const alone = thrown(() =>
      own.softly(
        'row',
        () =>
          void own.soft(() => {
            throw make();
          }),
      ),
    );
    assert.match(alone.message, /its own message$/);
  }
});
