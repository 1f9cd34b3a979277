'use strict';
// Generates test files at random, and runs them with and without a plugin. Each test must have the
// same verdict and the same first failure both times.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const { project } = require('../support/project');
const { jest, tagsIn, vitest } = require('../support/runners');

/**
 * Statements, most of which fail. `generate` replaces each `#` with a tag that no other check has.
 */
const CHECKS = [
  "expect('#').toBe('');",
  "expect('#').toBe('');",
  'expect(1).toBe(1);',
  "expect(emptyOnSecondCall('#')).toBe('');",
  "expect(undefined).toContain('#');",
  "throw new TypeError('#');",
];
const ASYNC_CHECKS = [
  "await expect(tick().then(() => '#')).resolves.toBe('');",
  'await tick();',
  "expect(await tick().then(() => '#')).toBe('');",
  "expect('').toBe(await tick().then(() => assert.fail('#')));",
];

/** Each function puts the block `b` inside some construct. `@` becomes a unique name. */
const ENCLOSURES = [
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
const ASYNC_ENCLOSURES = [
  (b) => `const @ = async () => { ${b} }; await @();`,
  (b) => `const @ = async () => { ${b} }; await @().catch(() => {});`,
  (b) => `await Promise.all([1].map(async () => { ${b} }));`,
  (b) => `await Promise.allSettled([1].map(async () => { ${b} }));`,
  (b) => `await expect((async () => { ${b} })()).rejects.toThrow();`,
];

/** Returns a generator of statements, with constructs nested up to `depth` deep. */
function block(depth, isAsync) {
  const checks = fc.constantFrom(...CHECKS, ...(isAsync ? ASYNC_CHECKS : []));
  const enclosed = (enclosures, inner) =>
    fc
      .tuple(fc.constantFrom(...enclosures), block(depth - 1, inner), fc.nat())
      .map(([enclose, body, n]) => `{ ${enclose(body).replaceAll('@', `f${depth}_${n}`)} }`);
  const kinds =
    depth === 0
      ? []
      : [enclosed(ENCLOSURES, false), ...(isAsync ? [enclosed(ASYNC_ENCLOSURES, true)] : [])];
  return fc
    .array(fc.oneof(checks, ...kinds), { minLength: 1, maxLength: 3 })
    .map((list) => list.join(' '));
}

/** Each function writes a test from its title `t`, its body `b`, and a block `h` for a hook. */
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

const HELPERS = `const tick = () => new Promise((resolve) => setTimeout(resolve, 1));
  const seen = new Set(); const emptyOnSecondCall = (tag) => (seen.has(tag) ? '' : (seen.add(tag), tag));
  const retry = (f) => { try { f(); } catch { f(); } };
  expect(1).toBe(1);`;

/** Returns a test file. `runnerWords` has the runner's text for FAILS, CONTEXT and SKIP. */
function generate(runnerWords) {
  const tests = fc.sample(fc.tuple(fc.constantFrom(...TESTS), block(2, true), block(1, true)), {
    seed: 14,
    numRuns: 200,
  });
  let count = 0;
  return [HELPERS, ...tests.map(([make, ...blocks], i) => make(`t${i}`, ...blocks))]
    .join('\n')
    .replace(/#/g, () => `<c${count++}>`)
    .replace(/FAILS|CONTEXT|SKIP/g, (word) => runnerWords[word]);
}

/**
 * Returns what identifies a test's first failure. For a failed fast-check property, that includes
 * the counterexample and the seed.
 */
const firstFailureOf = ([message = '']) => [
  message.split('\n')[0],
  tagsIn(message)[0],
  /Counterexample.*|seed: \d+/.exec(message)?.[0],
];

function assertSame(plain, softened) {
  const outcomes = ({ verdicts, messages }) =>
    Object.entries(verdicts).map(([title, verdict]) => [
      title,
      verdict.split(' ')[0],
      ...firstFailureOf(messages[title]),
    ]);
  assert.equal(outcomes(plain).length, 200, plain.output);
  assert.deepEqual(outcomes(softened), outcomes(plain));
  const titles = Object.keys(plain.verdicts);
  const withMoreFailures = titles.filter(
    (title) => softened.messages[title].length > plain.messages[title].length,
  );
  const passed = titles.filter((title) => plain.verdicts[title] === 'passed');
  // Guard against a generator whose tests never exercise the plugin, or never pass.
  assert.ok(
    withMoreFailures.length >= 30 && passed.length >= 30,
    `${withMoreFailures.length} with more failures, ${passed.length} passed`,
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
  const plain = await run('babel-jest');
  assertSame(
    plain,
    await run(['babel-jest', { plugins: ['@x/soft-assert/babel'] }], '@x/soft-assert/jest'),
  );
  assertSame(plain, await run('@x/soft-assert/jest-transform'));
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
