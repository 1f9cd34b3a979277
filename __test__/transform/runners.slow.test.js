'use strict';
// Runs each set-up of docs/soft-by-default.md under its real runner.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { hasNewer, project } = require('../support/project');
const { jest, vitest } = require('../support/runners');

const suite = (library) => `import { beforeAll, expect, it } from '${library}';
interface Skipped {
  lines: number;
}
expect(1).toBe(1); beforeAll(() => { expect(1).toBe(1); });
it('soft', () => {
  void 'é😀'; expect(1 as number).toBe(2); expect(3).toBe(4);
  // hard
  expect(5).toBe(6);
  expect(7).toBe(8);
});
it('snaps', () => {
  expect(1).toBe(1); expect(1).toMatchInlineSnapshot();
});
const load = async <T>(): Promise<T> => JSON.parse('"a"');
it('awaits', async () => {
  expect((await load<string>()).repeat(1).concat(await load())).toBe('aa');
  return expect(await Promise.resolve(1)).toBe(1);
});
`;

/**
 * Asserts that the run shows the two soft failures and the hard one at their original positions,
 * with no stack frame of this package, and that the inline snapshot was written where it belongs.
 */
function assertSoft(p, library, run) {
  const callSites = [
    ...new Set(
      Array.from(run.output.matchAll(/a\.test\.ts:(\d+:\d+)/g), ([, callSite]) => callSite),
    ),
  ];
  assert.deepEqual(
    [run.messages.soft?.length, callSites, run.verdicts.awaits],
    [3, ['7:35', '7:54', '9:13'], 'passed'],
    run.output,
  );
  assert.doesNotMatch(run.output, /dist.(soft|runners)/);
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

const TSCONFIG = {
  compilerOptions: {
    strict: true,
    noImplicitReturns: true,
    module: 'node16',
    types: [],
    isolatedModules: false,
  },
};

for (const transformer of [
  undefined,
  '@swc/jest',
  ['ts-jest', { diagnostics: { ignoreCodes: [151002] } }],
]) {
  test(`Jest, with our transformer around ${[transformer ?? 'its own'].flat()[0]}`, async (t) => {
    const p = project(t);
    p.write('a.test.ts', suite('@jest/globals'));
    p.write('tsconfig.json', TSCONFIG);
    p.write('babel.config.json', {
      plugins: ['@babel/plugin-transform-modules-commonjs'],
      presets: ['@babel/preset-typescript'],
    });
    const transform = { '\\.ts$': ['@x/soft-assert/jest-transform', { transformer }] };
    assertSoft(p, '@jest/globals', await jest(p, { transform, prettierPath: null }));
  });
}

test("Mocha, with @babel/register, where a hook's failure still stops its suite", async (t) => {
  const p = project(t);
  p.unlink('mocha');
  p.write('babel.config.json', {
    only: ['*.spec.js'],
    plugins: [['@x/soft-assert/babel', { libraries: ['chai'] }]],
  });
  p.write(
    'a.spec.js',
    `const { expect } = require('chai');
    it('two', () => { expect(1).to.be.null; expect(2).to.equal(3); });
    it('endless', () => { for (;;) expect(1).to.equal(2); });
    describe('d', () => { beforeEach(() => { expect(1).to.equal(2); }); it('not run', () => {}); });`,
  );
  const flags = [
    '-r',
    '@babel/register',
    '-r',
    '@x/soft-assert/mocha',
    '--reporter=json',
    '--timeout=0',
  ];
  const { stdout } = await p.node([p.tool('mocha/bin/mocha.js'), ...flags, 'a.spec.js'], {
    env: { BABEL_DISABLE_CACHE: '1' },
  });
  assert.deepEqual(
    JSON.parse(stdout).failures.map(({ title, err }) => [title, err.message.split('\n')[0]]),
    [
      ['two', 'Total failures are: 2'],
      ['endless', 'Total failures are: 1001'],
      ['"before each" hook for "not run"', 'expected 1 to equal 2'],
    ],
  );
});

for (const [version, runners] of [
  [4, undefined],
  [3, 'older'],
  ...(hasNewer ? [[5, 'newer']] : []),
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
