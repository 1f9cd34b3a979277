'use strict';
// Compares the accumulator in TypeScript, which browsers get, with the one in Rust.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const { native } = require('../../dist/native');
const { PlainAccumulator } = require('../../dist/soft/plain-accumulator');

/**
 * Returns the output of each accumulator. The second half of the records is merged in, as from an
 * inner scope.
 */
const outputsOf = (records, limit = 100) =>
  [PlainAccumulator, native().Accumulator].map((Accumulator) => {
    const [outer, inner] = [new Accumulator(limit), new Accumulator(limit)];
    const mayBeShown = records.map((it, i) => {
      const { name, matcher, frames, hard, message, groups, actual, expected, nested } = it;
      const accumulator = i < records.length / 2 ? outer : inner;
      const result = accumulator.record(name, matcher, frames, hard, message, groups);
      if (result) accumulator.addDetails({ actual, expected, nested });
      return result;
    });
    const absorbed = outer.absorb(inner);
    const data = records.map((_, i) => JSON.parse(outer.json(i)));
    const texts = { report: outer.report(false), summary: outer.summary() };
    return { ...texts, data, shown: outer.shown(), mayBeShown, absorbed };
  });

const text = fc.string({
  unit: fc.constantFrom(...'ab é→\n\t\r\x07\x9b\x1b[1m', '\x1b[31m', '😀'),
});
const frames = fc
  .shuffledSubarray([
    '    at f (node:assert:1:2)',
    '    at Array.map (<anonymous>)',
    '    at eval (eval at f (/a.js:1:1), <anonymous>:2:3)',
    '    at g (/a/node_modules/b.js:3:4)',
    '    at h (C:\\node_modules\\b.js:3:4)',
    '    at async /c (d)/e.js:5:6',
    '    at async play (http://localhost:6006/src/a.stories.ts?t=1:7:8)',
    '    at new X (file:///my_node_modules/x.mjs:9:1)',
    '    at /a.js:9:1',
    '    at Object.<anonymous> (/a.js:5:1)',
    '    at walk (/a.js:5:9)',
    '    at async walk (/a.js:2:1)',
  ])
  .map((list) => list.join('\n'));
/** No line repeats or moves, so only one diff is the shortest. */
const values = fc
  .array(fc.tuple(fc.constantFrom(...'==========-+'), text), { size: 'large', maxLength: 250 })
  .map((lines) => {
    const side = (other) =>
      lines.flatMap(([mark, line], i) => (mark === other ? [] : `${i} ${line.replace(/\n/g, '')}`));
    return { actual: side('-').join('\n'), expected: side('+').join('\n') };
  });
const record = fc.record({
  name: text,
  message: text,
  groups: fc.array(text, { maxLength: 2 }),
  matcher: fc.constantFrom('', 'toBe'),
  frames,
  nested: fc.array(fc.record({ depth: fc.nat(2), text, frames }), { maxLength: 2 }),
  hard: fc.boolean(),
});

test("the report is Rust's, as text and as data", () => {
  const full = fc.tuple(record, fc.option(values)).map(([it, both]) => ({ ...it, ...both }));
  const records = fc.array(full, { minLength: 1, maxLength: 12 });
  const property = fc.property(records, fc.integer({ min: 1, max: 12 }), (list, limit) =>
    assert.deepEqual(...outputsOf(list, limit)),
  );
  fc.assert(property, { seed: 13 });
});

test("past the limit, the kinds and their cases are Rust's", () => {
  const message = fc.string({
    unit: fc.constantFrom(...'ab1-\'"\n😀', 'x'.repeat(60)),
    maxLength: 5,
  });
  const failures = fc.array(fc.tuple(fc.nat(), message), { size: 'max', maxLength: 80 });
  const sources = fc.array(record, { minLength: 1, maxLength: 4 });
  const limit = fc.double({ min: 1, max: 30, noNaN: true });
  const property = fc.property(sources, failures, limit, (all, picks, limit) => {
    const list = picks.map(([pick, message]) => ({ ...all[pick % all.length], message }));
    const [plain, rust] = outputsOf(list, limit);
    assert.deepEqual(plain, rust);
    // A failure that is shown must have been given its details.
    const half = Math.ceil(list.length / 2);
    for (const index of rust.shown) {
      assert.ok(rust.mayBeShown[index]);
      assert.ok(index < half || rust.absorbed.includes(index));
    }
  });
  fc.assert(property, { seed: 15, numRuns: 300 });
});

test("where lines repeat or move, the diff is no longer than Rust's", () => {
  const lines = fc.array(fc.constantFrom(...'abc'), { maxLength: 30 }).map((it) => it.join('\n'));
  const property = fc.property(record, lines, lines, (it, actual, expected) => {
    const [plain, rust] = outputsOf([{ ...it, actual, expected }]).map(({ data: [{ diff }] }) =>
      ['\n-', '\n+'].map((mark) => (diff ?? '').split(mark).length),
    );
    assert.equal(plain[0] - plain[1], rust[0] - rust[1]);
    assert.ok(plain[0] <= rust[0]);
  });
  fc.assert(property, { seed: 14 });
});

test('both compare the first 3,000 lines only, and say so', () => {
  const lines = Array.from({ length: 3500 }, (_, i) => i);
  const diffs = [lines.with(2999, 'x'), lines.with(3000, 'x'), ['x', ...lines]].map((changed) => {
    const both = { actual: changed.join('\n'), expected: lines.join('\n') };
    const [plain, rust] = outputsOf([{ ...fc.sample(record, { seed: 1 })[0], ...both }]);
    assert.deepEqual(plain, rust);
    assert.match(plain.data[0].diff, /only the first 3000 lines were compared$/);
    return plain.data[0].diff.match(/^[-+] \w+$/gm);
  });
  assert.deepEqual(diffs, [['- 2999', '+ x'], null, ['+ x']]);
});
