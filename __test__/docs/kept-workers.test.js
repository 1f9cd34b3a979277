'use strict';
// The docs' examples of kept workers, as they are printed.

const assert = require('node:assert/strict');
const { snippet } = require('../support/docs');
const { succeed } = require('../support/install');
const { command, withKeeping } = require('../support/kept');

withKeeping('the first example, and the command that lists and stops its worker', async (p) => {
  const module = p.write('worker.js', snippet('docs/kept-workers.md', 'let calls'));
  const build = p.write('build.mjs', snippet('docs/kept-workers.md', 'new Worker'));
  const run = async () => (await succeed(p.node([build]))).trim();
  assert.deepEqual([await run(), await run()], ['1', '2']);
  p.write('babel.config.js', '');
  await run();
  p.write('babel.config.js', ' ');
  await run();

  const [list, stop] = snippet('docs/kept-workers.md', 'npx soft-assert-workers')
    .trim()
    .split('\n')
    .map((line) => line.replace(/ *#.*/, '').split(' ').slice(2));
  const outline = (text) => text.replace(/\d+/g, '0').replace(/ +/g, ' ');
  const printed = command(list)
    .stdout.replaceAll(module, '/app/worker.js')
    .replace(p.path('babel.config.js'), '/app/babel.config.js');
  assert.equal(outline(printed), outline(snippet('docs/kept-workers.md', 'LEAVES IN')));
  assert.equal(command(stop).stdout, 'Stopped 1 worker.\n');
});

withKeeping("webpack's minimizer, with the variable", async (p) => {
  const [name, value] = snippet('docs/kept-workers.md', '600000 npx webpack').split(/[= ]/);
  p.write('src/index.js', 'console.log(1 + 1);');
  const build = p.file(`const Module = require('module');
    const resolve = Module._resolveFilename;
    const ours = require.resolve('@x/soft-assert');
    Module._resolveFilename = (request, ...rest) => (request === 'jest-worker' ? ours : resolve(request, ...rest));
    const minimizer = [new (require('terser-webpack-plugin'))({ parallel: 1 })];
    require('webpack')({ mode: 'production', optimization: { minimizer } }).run((error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(String(stats));
    });`);
  const run = async () => {
    await succeed(p.node([build], { env: { [name]: value } }));
    return [p.read('dist/main.js'), p.kept()];
  };
  const first = await run();
  assert.deepEqual([first[0], first[1].length, await run()], ['console.log(2);', 1, first]);
});

withKeeping("Jest's configuration", async (p) => {
  p.write('jest.config.js', snippet('docs/kept-workers.md', 'testEnvironmentOptions'));
  p.write('a.test.js', `it('runs', () => {});`);
  await succeed(p.node([p.tool('jest/bin/jest.js'), '--cacheDirectory=cache']));
  assert.equal(p.kept().length, 1);
});
