'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { jest, vitest } = require('../support/runners');

const suite = (library) => `import { beforeAll, expect, it } from '${library}';
interface Skipped {
  lines: number;
}
beforeAll(() => { expect(1).toBe(1); });
it('soft', () => {
  void 'é😀'; expect(1 as number).toBe(2); expect(3).toBe(4);
  // hard
  expect(5).toBe(6);
  expect(7).toBe(8);
});
it('snaps', () => {
  expect(1).toBe(1); expect(1).toMatchInlineSnapshot();
});
`;

function assertSoft(p, library, run) {
  const places = [
    ...new Set(Array.from(run.output.matchAll(/a\.test\.ts:(\d+:\d+)/g), ([, place]) => place)),
  ];
  assert.deepEqual([run.messages.soft?.length, places], [3, ['7:35', '7:54', '9:13']], run.output);
  assert.equal(p.read('a.test.ts'), suite(library).replace('Snapshot()', 'Snapshot(`1`)'));
}

test('Jest, with the Babel plugin and the adapter', async (t) => {
  const p = project(t);
  p.write('a.test.ts', suite('@jest/globals'));
  const plugins = ['@x/soft-assert/babel', '@babel/plugin-transform-modules-commonjs'];
  p.write('babel.config.json', { plugins, presets: ['@babel/preset-typescript'] });
  assertSoft(
    p,
    '@jest/globals',
    await jest(p, { setupFilesAfterEnv: ['@x/soft-assert/jest'], prettierPath: null }),
  );
});

for (const [version, runners] of [
  [4, undefined],
  [3, 'older'],
]) {
  for (const setupFiles of [[], ['@x/soft-assert/vitest']]) {
    test(`Vitest ${version} with the Vite plugin, ${setupFiles.length ? 'and' : 'without'} the adapter`, async (t) => {
      const p = project(t, { runners });
      p.write('a.test.ts', suite('vitest'));
      const config = `import softAssert from '@x/soft-assert/vite';
        export default { plugins: [softAssert()], test: ${JSON.stringify({ setupFiles })} };`;
      assertSoft(p, 'vitest', await vitest(p, config));
    });
  }
}
