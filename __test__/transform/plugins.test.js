'use strict';
// Tests the Vite plugin, which uses Rust's transform, and the Babel plugin, without a test runner.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const babel = require('@babel/core');
const { originalPositionFor, TraceMap } = require('@jridgewell/trace-mapping');
const babelPlugin = require('@x/soft-assert/babel');
const { createTransformer } = require('@x/soft-assert/jest-transform');
const vitePlugin = require('@x/soft-assert/vite');
const { notUnder } = require('../support/platform');
const { project } = require('../support/project');
const cases = require('./cases');

function withBabel(source, file, plugins) {
  const syntax = file.endsWith('.ts')
    ? ['typescript']
    : file.endsWith('.tsx')
      ? ['typescript', 'jsx']
      : ['jsx'];
  const options = {
    configFile: false,
    babelrc: false,
    sourceType: 'unambiguous',
    sourceMaps: true,
  };
  return babel.transformSync(source, {
    ...options,
    filename: path.resolve(file),
    plugins,
    parserOpts: { plugins: syntax },
  });
}

const withVite = (source, file, options) =>
  vitePlugin(options).transform(source, path.resolve(file)) ?? { code: source };
const withoutCommentsAndSpace = (code) => code.replace(/\/\*[^]*?\*\/|\/\/.*|\s/g, '');

const COUNTER = 'let softAwaits=0;const softResume=(value)=>(softAwaits--,value);';
/** Matches an `await` that is not marked as guarded, and that has a check in its operand. */
const AWAITED_CHECK = /(?<!⟨)await (\(a \? )?expect/;
const INNERMOST_MARKS = /([«‹])([^«»‹›]*)[»›]/;

/** Returns the output that the marks in a case call for. cases.js explains them. */
function expandMarks(marked) {
  if (!INNERMOST_MARKS.test(marked)) return marked;
  const expand = (_, mark, inner) => {
    const [counter, guard] = inner.includes('⟨') ? [COUNTER, 'softAwaits||'] : ['', ''];
    const check = inner.replaceAll('⟨', 'softResume((softAwaits++,').replaceAll('⟩', '))');
    const wait = AWAITED_CHECK.test(inner) ? 'await ' : '';
    const handler = `if(${guard}!${wait}globalThis["@x/soft-assert/soften"]?.(softError))throw softError;`;
    const code = `${counter}try{${mark === '‹' ? 'return ' : ''}${check}}catch(softError){${handler}}`;
    return mark === '‹' || counter ? `{${code}}` : code;
  };
  return expandMarks(marked.replace(INNERMOST_MARKS, expand));
}

/** Removes what Rust's transform inserts only for TypeScript's type checker. */
const withoutTypeCasts = (code) =>
  code
    .replaceAll('(globalThis as any)', 'globalThis')
    .replaceAll('return void 0 as never', '')
    .replaceAll('<T,>(value:T)', '(value)');

/** Ways in which a file may be saved. Each shifts the offsets at which text is inserted. */
const FILE_VARIANTS = {
  plain: (text) => text,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  BOM: (text) => `\ufeff${text}`,
  shebang: (text) => `#!/usr/bin/env node\n${text}`,
  'non-ASCII text': (text) => `/* é 😀 漢 */ ${text}`,
};

for (const [name, entry] of Object.entries(cases)) {
  const [marked, file = 'a.test.js', options] = [entry].flat();
  test(`both plugins, however the file is saved, and a second pass changes nothing: ${name}`, () => {
    for (const [variant, vary] of Object.entries(FILE_VARIANTS)) {
      const [source, expected] = [vary(marked).replace(/[«»‹›⟨⟩]/g, ''), expandMarks(vary(marked))];
      assert.equal(withoutTypeCasts(withVite(source, file, options).code), expected, variant);
      assert.equal(withVite(expected, file, options).code, expected, variant);

      const plugins = [[babelPlugin, options ?? {}]];
      const once = withBabel(source, file, plugins).code;
      assert.equal(
        withoutCommentsAndSpace(once),
        withoutCommentsAndSpace(withBabel(expected, file, []).code),
        variant,
      );
      assert.equal(
        withoutCommentsAndSpace(withBabel(once, file, plugins).code),
        withoutCommentsAndSpace(once),
        variant,
      );
    }
  });
}

test('source maps point to the original line and column', () => {
  const source =
    "it('é😀', () => { expect(1).toBe(2); expect(3).toEqual(4);\r\n\r\n  expect(5).toMatch(6); });";
  const find = (code, word) => {
    const lines = code.slice(0, code.indexOf(word)).split('\n');
    return { line: lines.length, column: lines.at(-1).length };
  };
  for (const { code, map } of [
    withVite(source, 'a.test.js'),
    withBabel(source, 'a.test.js', [babelPlugin]),
  ]) {
    for (const word of ['expect', 'toBe', 'toEqual', 'toMatch', '6']) {
      const { line, column } = originalPositionFor(new TraceMap(map), find(code, word));
      assert.deepEqual({ line, column }, find(source, word), word);
    }
  }
});

const TEST = "it('a', () => expect(1))";

test("include and exclude take Jest's and Vitest's globs, from the root", () => {
  for (const [options, touched, untouched, root = '/app'] of [
    [
      { include: '**/*.{test,spec}.?(c|m)[jt]s?(x)' },
      ['a.test.js', '.b/c.spec.mts', '../d.test.tsx'],
      ['a.js'],
    ],
    [{ include: '**/?(*.)+(spec|test).[jt]s?(x)' }, ['test.js', 'b/a.spec.tsx'], ['latest.js']],
    [{ include: ['**/*.test.js', '!**/old/**'] }, ['a.test.js'], ['old/a.test.js', 'util.js']],
    [{ include: '!**/old/**' }, ['a.test.js'], ['old/a.test.js', 'util.js']],
    [
      { include: ['<rootDir>/a/!(no).js', '/app/b/*.js'] },
      ['a/yes.js', 'b/c.js'],
      ['a/no.js', 'c/a/yes.js'],
    ],
    [{ exclude: ['old/**', '!old/kept.*'] }, ['old/kept.test.js'], ['old/a.test.js']],
    [{}, ['a.test.js'], ['util.js'], '/__tests__/node_modules/app'],
    [
      { include: '**/test/**', exclude: ['**/dist/**', /dist/] },
      ['test/a.js'],
      ['a.js'],
      '/test/dist/app',
    ],
  ]) {
    const plugin = vitePlugin(options);
    plugin.configResolved({ root });
    const isTouched = (file) => plugin.transform(TEST, path.posix.join(root, file)) !== null;
    assert.deepEqual([...touched, ...untouched].filter(isTouched), touched);
  }
});

test(
  'globs choose the same files by a linked name and by the real one',
  notUnder('Wine', 'cannot create symbolic links'),
  async (t) => {
    const p = project(t, { linked: false });
    const [chosen, other] = ['checks/a.js', 'other/checks/a.js'];
    for (const file of [chosen, other]) p.write(`deep/real/${file}`, TEST);
    fs.symlinkSync(p.path('deep/real'), p.path('link'), 'junction');
    const transformer = p.write('same.js', 'exports.process = (code) => ({ code });');
    const tools = {
      vite(include, root, file) {
        const plugin = vitePlugin({ include });
        plugin.configResolved({ root });
        return plugin.transform(TEST, file);
      },
      babel: (include, root, filename) =>
        babel.transformSync(TEST, {
          configFile: false,
          root,
          filename,
          plugins: [[babelPlugin, { include }]],
        }),
      jest: async (include, rootDir, file) =>
        (await createTransformer({ include, transformer })).process(TEST, file, {
          config: { rootDir },
        }),
    };
    const names = [p.path('deep/real'), p.path('link')];
    const globs = [
      'checks/**',
      '<rootDir>/checks/*.js',
      ...names.flatMap((it) => [path.join(it, 'checks/**'), path.join(it, chosen)]),
    ];
    for (const [tool, transform] of Object.entries(tools))
      for (const glob of globs)
        for (const root of names)
          for (const folder of names)
            for (const file of [chosen, other]) {
              const result = await transform(glob, root, path.join(folder, file));
              assert.equal(
                /try/.test(result?.code),
                file === chosen,
                [tool, glob, root, folder, file].join(' '),
              );
            }
  },
);

test('a file that does not parse, or is not code, is left unchanged; bad options are refused', async () => {
  const { transform } = vitePlugin();
  for (const [source, id] of [
    [TEST, '/a.test.css'],
    [TEST, '/a.test.js?raw'],
  ]) {
    assert.equal(transform(source, id), null);
  }
  assert.deepEqual(transform(`${TEST}(`, '/a.test.js'), { code: `${TEST}(`, map: null });
  assert.match(transform(TEST, '/a.test.js?v=1').code, /try/);
  for (const options of [
    { include: 1 },
    { exclude: '' },
    { libraries: 'vitest' },
    { softInside: [1] },
  ])
    assert.throws(() => vitePlugin(options), { code: 'ERR_INVALID_OPTION' });
  assert.equal((await import('@x/soft-assert/vite')).default, vitePlugin);
});
