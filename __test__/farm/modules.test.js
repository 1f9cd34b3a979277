'use strict';

const assert = require('node:assert/strict');
const { pathToFileURL } = require('node:url');
const { inBoth, inProcesses, withSignals } = require('../support/farm');

const ADD = { exposedMethods: ['add'] };
const TYPED = 'export const add = (a: number, b: number): number => a + b;';
const transpile = (module) =>
  `require('typescript').transpile(source, { module: '${module}', target: 'es2022' })`;

inBoth('ES modules work, with top-level await and a default export', async (p) => {
  p.write('esm #1/package.json', { type: 'module' });
  const source = `const base = await Promise.resolve(40); export const add = (n) => base + n; export default () => 'main';`;
  for (const file of [p.file(source, '.mjs'), p.write('esm #1/wörker 100%.js', source)]) {
    assert.throws(() => p.open(file), { code: 'ERR_METHODS_UNKNOWN', message: /exposedMethods/ });
    const farm = p.open(pathToFileURL(file), { exposedMethods: ['add', 'default'] });
    assert.deepEqual([await farm.add(2), await farm.default()], [42, 'main']);
  }
});

inBoth('TypeScript works through a require hook in execArgv', async (p) => {
  const hook = p.file(`require.extensions['.ts'] = (module, file) => {
    const source = require('fs').readFileSync(file, 'utf8');
    module._compile(${transpile('commonjs')}, file);
  };`);
  const file = p.file(`${TYPED} enum NotStrippable {}`, '.ts');
  assert.throws(() => p.open(file), { code: 'ERR_METHODS_UNKNOWN' });
  assert.equal(
    await p.open(file, { ...ADD, forkOptions: { execArgv: ['-r', hook] } }).add(1, 2),
    3,
  );
});

inBoth("TypeScript works through a loader's hooks, and CommonJS still does", async (p) => {
  p.write(
    'hooks.mjs',
    `import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    export function load(url, context, next) {
      if (!url.endsWith('.ts')) return next(url, context);
      const source = require('fs').readFileSync(new URL(url), 'utf8');
      return { format: 'module', shortCircuit: true, source: ${transpile('esnext')} };
    }`,
  );
  const register = p.file(
    `(await import('node:module')).register('./hooks.mjs', import.meta.url);`,
    '.mjs',
  );
  const options = { ...ADD, forkOptions: { execArgv: ['--import', pathToFileURL(register).href] } };
  const unguessable = p.file(`Object.assign(module.exports, { add: (a, b) => a + b });`);
  for (const file of [p.file(TYPED, '.ts'), unguessable])
    assert.equal(await p.open(file, options).add(1, 2), 3);
});

inBoth(
  "TypeScript works through Node's type stripping",
  async (p) => {
    for (const extension of ['.ts', '.mts'])
      assert.equal(await p.open(p.file(TYPED, extension)).add(1, 2), 3);
  },
  { skip: !process.features.typescript && 'this Node does not strip types' },
);

const unrelatedImport = (p) => ['--import', pathToFileURL(p.file('', '.mjs')).href];

inBoth('an unrelated --import does not bypass a require hook', async (p) => {
  const plugins = [require.resolve('@babel/plugin-transform-modules-commonjs')];
  const hook = p.file(
    `require('@babel/register')(${JSON.stringify({ plugins, cwd: p.dir, cache: false })});`,
  );
  p.write('base.js', 'module.exports = 40;');
  const file = p.file(`import base from './base'; export const add = (n) => base + n;`);
  const forkOptions = { execArgv: ['-r', hook, ...unrelatedImport(p)] };
  assert.equal(await p.open(file, { ...ADD, forkOptions }).add(2), 42);
});

inBoth('a module may export a function called then', async (p) => {
  const esm = p.file('await 0; export const then = (n) => n + 1;', '.mjs');
  const common = p.file('exports.then = (n) => n + 1;');
  const options = { exposedMethods: ['then'], forkOptions: { execArgv: unrelatedImport(p) } };
  for (const file of [esm, common]) assert.equal(await p.open(file, options).then(1), 2);
});

inBoth('an ES module that throws is run once, and its error is kept', async (p) => {
  const file = p.file(
    `(await import('node:fs')).appendFileSync(${JSON.stringify(p.log)}, 'ran\\n'); throw new Error('own');`,
    '.mjs',
  );
  await assert.rejects(p.open(file, ADD).add(), { code: 'ERR_WORKER_START', message: /: own$/ });
  assert.deepEqual(p.logged(), ['ran']);
});

inProcesses(
  'a parent whose stdout is a pipe still resolves links after it has made a farm',
  async (p) => {
    const farm = p.construct('', { exposedMethods: [] });
    const { stdout } = await p.run(`const farm = ${farm};
      console.log(require.resolve('@x/soft-assert/pattern'));
      farm.end();`);
    assert.equal(stdout.trim(), require.resolve('../../dist/jest-tools/pattern'));
  },
  withSignals,
);
