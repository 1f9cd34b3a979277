'use strict';
// Tests `@x/soft-assert/jest-transform` under a real Jest: its cache key, coverage and ES modules.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { createTransformer } = require('@x/soft-assert/jest-transform');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

const ourTransform = (options = {}) => ({ '\\.m?js$': ['@x/soft-assert/jest-transform', options] });
const THREE_FAILING_CHECKS =
  "it('a', () => { inside(() => { expect(1).toBe(2); }); expect(3).toBe(4); expect(5).toBe(6); });";

test("the cache key depends on our options, and the other transformer's", async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write('a.test.js', `const inside = (f) => f(); ${THREE_FAILING_CHECKS}`);
  // This transformer has no `getCacheKey`, so ours must notice a change in its options.
  const own = p.write(
    'own.js',
    `exports.createTransformer = ({ from = '' }) => ({ process: (code) => ({ code: code.replace(from, '') }) });`,
  );
  const counts = [];
  for (const options of [
    {},
    { softInside: ['inside'] },
    { softInside: ['inside'], transformer: [own, { from: '.toBe(6)' }] },
  ])
    counts.push(
      (await jest(p, { transform: ourTransform({ transformer: own, ...options }) })).messages.a
        .length,
    );
  assert.deepEqual(counts, [1, 3, 2]);
});

for (const coverageProvider of ['babel', 'v8']) {
  test(`coverage by ${coverageProvider} is the same as without our transformer`, async (t) => {
    const p = project(t);
    p.unlink('@x/soft-assert');
    p.write('half.js', 'exports.used = (n) => n ? 1 : 2;\nexports.unused = () => 2;');
    p.write('a.test.js', "it('a', () => {\n  expect(require('./half').used(1)).toBe(1);\n});");
    const config = {
      coverageProvider,
      coverageReporters: ['json'],
      forceCoverageMatch: ['**/a.test.js'],
    };
    const reports = [];
    for (const transform of [
      { '\\.js$': '@swc/jest' },
      ourTransform({ transformer: '@swc/jest' }),
    ]) {
      assert.equal((await jest(p, { ...config, transform }, '--coverage')).status, 0);
      reports.push(JSON.parse(p.read('coverage/coverage-final.json')));
    }
    assert.equal(Object.keys(reports[0]).length, 2);
    assert.deepEqual(reports[1], reports[0]);
  });
}

test('ES modules, on Jest 29', async (t) => {
  const p = project(t, { runners: 'older' });
  p.unlink('@x/soft-assert');
  p.write(
    'a.test.mjs',
    `import { expect, it } from '@jest/globals'; const inside = () => {}; ${THREE_FAILING_CHECKS}`,
  );
  const env = { NODE_OPTIONS: '--experimental-vm-modules' };
  const { messages, output } = await jest(
    p,
    { testMatch: ['**/*.mjs'], transform: ourTransform() },
    { env },
  );
  assert.equal(messages.a?.length, 2, output);
});

test('a transformer that cannot be used is refused', async () => {
  for (const transformer of ['no-such-package', 1, 'picomatch'])
    await assert.rejects(createTransformer({ transformer }), { code: 'ERR_INVALID_OPTION' });
});
