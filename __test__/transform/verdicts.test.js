'use strict';
// The rule: with a plugin and without it, each test has the same verdict and the same first failure.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const { project } = require('../support/project');
const { jest, tagsIn, vitest } = require('../support/runners');

/** `#` becomes a tag that no other check has. */
const CHECKS = [
  "expect('#').toBe('');",
  "expect('#').toBe('');",
  'expect(1).toBe(1);',
  "expect(ready('#')).toBe('');",
  "expect(undefined).toContain('#');",
  "throw new TypeError('#');",
];
const AWAITED = ["await expect(nap().then(() => '#')).resolves.toBe('');", 'await nap();'];

/** Each puts a block in a place. `@` becomes a name that no other function has. */
const PLACES = [
  (b) => `for (const n of [1, 2]) { ${b} }`,
  (b) => `[1, 2].forEach(() => { ${b} });`,
  (b) => `[1].map(() => { ${b} });`,
  (b) => `function @() { ${b} } @();`,
  (b) => `function @() { ${b} } try { @(); } catch {} @();`,
  (b) => `const @ = () => { ${b} }; retry(() => @());`,
  (b) => `try { ${b} } catch {}`,
  (b) => `try { ${b} } finally {}`,
  (b) => `@: try { ${b} } finally { break @; }`,
  (b) => `retry(() => { ${b} });`,
  (b) => `expect(() => { ${b} }).toThrow();`,
  (b) => `assert.throws(() => { ${b} });`,
  (b) =>
    `fc.assert(fc.property(fc.nat(), (n) => { if (n > 9) { ${b} } }), { seed: 1, numRuns: 3 });`,
];
const ASYNC_PLACES = [
  (b) => `const @ = async () => { ${b} }; await @();`,
  (b) => `const @ = async () => { ${b} }; await @().catch(() => {});`,
  (b) => `await Promise.all([1].map(async () => { ${b} }));`,
  (b) => `await Promise.allSettled([1].map(async () => { ${b} }));`,
  (b) => `await expect((async () => { ${b} })()).rejects.toThrow();`,
];

function block(depth, isAsync) {
  const checks = fc.constantFrom(...CHECKS, ...(isAsync ? AWAITED : []));
  const placed = (places, inner) =>
    fc
      .tuple(fc.constantFrom(...places), block(depth - 1, inner), fc.nat())
      .map(([place, body, n]) => `{ ${place(body).replaceAll('@', `f${depth}_${n}`)} }`);
  const kinds =
    depth === 0 ? [] : [placed(PLACES, false), ...(isAsync ? [placed(ASYNC_PLACES, true)] : [])];
  return fc
    .array(fc.oneof(checks, ...kinds), { minLength: 1, maxLength: 3 })
    .map((list) => list.join(' '));
}

/** Each makes a test, given its title and two blocks. */
const TESTS = [
  (t, b) => `it('${t}', async () => { ${b} });`,
  (t, b) => `it.concurrent('${t}', async () => { ${b} });`,
  (t, b) => `(it.failing ?? it.fails)('${t}', async () => { ${b} });`,
  (t, b) => `it.FAILS('${t}', async () => { ${b} });`,
  (t, b, h) =>
    `describe('d', () => { beforeEach(async () => { ${h} }); it('${t}', async () => { ${b} }); });`,
  (t, b, h) =>
    `describe('d', () => { beforeEach(async () => { ${h} }); it.FAILS('${t}', async () => { ${b} }); });`,
  (t, b, h) =>
    `describe('d', () => { afterEach(async () => { ${h} }); it('${t}', async () => { ${b} }); });`,
  (t, b, h) =>
    `describe('d', () => { const shared = async () => { ${h} }; beforeAll(shared); it('${t}', async () => { await shared(); ${b} }); });`,
  (t, b, h) =>
    `describe('d', () => { afterEach(async () => { ${h} }); it('${t}', async (CONTEXT) => { ${b} SKIP; }); });`,
];

const HELPERS = `const nap = () => new Promise((resolve) => setTimeout(resolve, 1));
  const seen = new Set(); const ready = (tag) => (seen.has(tag) ? '' : (seen.add(tag), tag));
  const retry = (f) => { try { f(); } catch { f(); } };
  expect(1).toBe(1);`;

function generate(words) {
  const tests = fc.sample(fc.tuple(fc.constantFrom(...TESTS), block(2, true), block(1, true)), {
    seed: 14,
    numRuns: 200,
  });
  let count = 0;
  return [HELPERS, ...tests.map(([make, ...blocks], i) => make(`t${i}`, ...blocks))]
    .join('\n')
    .replace(/#/g, () => `<c${count++}>`)
    .replace(/FAILS|CONTEXT|SKIP/g, (word) => words[word]);
}

/** A property test's message has its counterexample and seed. */
const firstOf = ([message = '']) => [
  message.split('\n')[0],
  tagsIn(message)[0],
  /Counterexample.*|seed: \d+/.exec(message)?.[0],
];

function assertSame(stock, ours) {
  const outcomes = ({ verdicts, messages }) =>
    Object.entries(verdicts).map(([title, verdict]) => [
      title,
      verdict.split(' ')[0],
      ...firstOf(messages[title]),
    ]);
  assert.equal(outcomes(stock).length, 200, stock.output);
  assert.deepEqual(outcomes(ours), outcomes(stock));
  const titles = Object.keys(stock.verdicts);
  const gained = titles.filter(
    (title) => ours.messages[title].length > stock.messages[title].length,
  );
  const passed = titles.filter((title) => stock.verdicts[title] === 'passed');
  assert.ok(
    gained.length >= 30 && passed.length >= 30,
    `${gained.length} gained, ${passed.length} passed`,
  );
}

test('under Jest, with an expect that a set-up file has replaced', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  const imports = "const assert = require('node:assert'); const fc = require('fast-check');";
  p.write('a.test.js', imports + generate({ FAILS: 'failing', CONTEXT: '', SKIP: '' }));
  const replace = p.write(
    'replace.js',
    '{ const { expect } = globalThis; globalThis.expect = (actual) => expect(actual); }',
  );
  const run = (transformer, ...setUp) =>
    jest(p, { transform: { 'test\\.js$': transformer }, setupFilesAfterEnv: [...setUp, replace] });
  const stock = await run('babel-jest');
  assertSame(
    stock,
    await run(['babel-jest', { plugins: ['@x/soft-assert/babel'] }], '@x/soft-assert/jest'),
  );
  assertSame(stock, await run('@x/soft-assert/jest-transform'));
});

test('under Vitest', async (t) => {
  const p = project(t);
  const imports = "import assert from 'node:assert'; import fc from 'fast-check';";
  p.write(
    'a.test.mjs',
    imports + generate({ FAILS: 'fails', CONTEXT: '{ skip }', SKIP: 'skip()' }),
  );
  const run = (plugins) =>
    vitest(
      p,
      `import soft from '@x/soft-assert/vite'; export default { plugins: [${plugins}], test: { globals: true } };`,
    );
  assertSame(await run(''), await run('soft()'));
});
