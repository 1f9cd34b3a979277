'use strict';
// The docs' examples of kept workers, as they are printed.

const assert = require('node:assert/strict');
const path = require('node:path');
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

/** Returns a function that builds with webpack, under the variables that `commandLine` sets. */
function webpackBuild(p, commandLine) {
  const env = Object.fromEntries(
    Array.from(commandLine.matchAll(/(\w+)=(\S+)/g), ([, name, value]) => [
      name,
      value.replaceAll(':', path.delimiter),
    ]),
  );
  p.write('src/index.js', 'console.log(1 + 1);');
  const build = p.file(`const Module = require('module');
    const resolve = Module._resolveFilename;
    const ours = require.resolve('@x/soft-assert');
    Module._resolveFilename = (request, ...rest) => (request === 'jest-worker' ? ours : resolve(request, ...rest));
    const minimizer = [new (require('terser-webpack-plugin'))({ parallel: 1 })];
    require('webpack')({ mode: 'production', optimization: { minimizer } }).run((error, stats) => {
      if (error || stats.hasErrors()) throw error ?? new Error(String(stats));
    });`);
  return async () => {
    await succeed(p.node([build], { env }));
    return [p.read('dist/main.js'), p.kept()];
  };
}

withKeeping("webpack's minimizer, with the variable", async (p) => {
  const run = webpackBuild(p, snippet('docs/kept-workers.md', '600000 npx webpack'));
  const first = await run();
  assert.deepEqual([first[0], first[1].length, await run()], ['console.log(2);', 1, first]);
});

withKeeping("webpack's minimizer, with more files to check", async (p) => {
  const run = webpackBuild(p, snippet('docs/kept-workers.md', 'KEEP_WARM_FILES=config'));
  const files = ['config/terser.json', 'data/flags.json'];
  for (const file of files) p.write(file, '1');
  assert.deepEqual(await run(), await run());
  for (const file of files) {
    p.write(file, '2');
    await run();
    assert.equal(p.passedOver(), `${p.path(file)} has changed`);
  }
});

withKeeping("Jest's configuration", async (p) => {
  p.write('jest.config.js', snippet('docs/kept-workers.md', 'testEnvironmentOptions'));
  p.write('a.test.js', `it('runs', () => {});`);
  await succeed(p.node([p.tool('jest/bin/jest.js'), '--cacheDirectory=cache']));
  assert.equal(p.kept().length, 1);
});
