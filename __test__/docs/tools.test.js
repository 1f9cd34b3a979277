'use strict';
// The docs' examples of the features for tools, as they are printed.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { snippet } = require('../support/docs');
const { succeed } = require('../support/install');
const { project } = require('../support/project');

/** Runs `source` as an ES module in which `file` is a worker module, and returns what it prints. */
function runWith(t, worker, source) {
  const p = project(t);
  const preamble = `import { restart, Worker } from '@x/soft-assert';
    const file = ${JSON.stringify(p.file(worker))};`;
  return succeed(p.node([p.file(`${preamble}\n${source}\nawait farm.end();`, '.mjs')]));
}

test('calls to the parent', async (t) => {
  const p = project(t);
  p.write('compile.js', snippet('docs/tools.md', '// compile.js'));
  const main = p.write('build.mjs', snippet('docs/tools.md', '// build.mjs'));
  assert.equal(await succeed(p.node([main])), 'a\nedited\n');
});

test('several calls in a worker', async (t) => {
  const worker = `let open; const full = new Promise((resolve) => (open = resolve)); let count = 0;
    exports.download = (url) => (++count === 20 && open(), full.then(() => url));`;
  const source = `const urls = Array.from({ length: 40 }, (_, i) => i);
    ${snippet('docs/tools.md', 'concurrency: 20')} console.log(pages.at(-1));`;
  assert.equal(await runWith(t, worker, source), '39\n');
});

test('a restart', async (t) => {
  const worker =
    'let config; exports.setup = (it) => (config = it); exports.config = () => config;';
  const printed = await runWith(t, worker, snippet('docs/tools.md', 'await restart'));
  assert.equal(printed, '{ minify: true }\n');
});

test('a moved result, and the diagnostics channels', async (t) => {
  const source = `${snippet('docs/tools.md', 'diagnostics_channel')}
    const farm = new Worker(file, { enableWorkerThreads: true, numWorkers: 1 });
    console.log((await farm.render(2, 3)).pixels.length);`;
  const printed = await runWith(t, snippet('docs/tools.md', 'exports.render'), source);
  assert.match(printed, /^render [\d.]+\n24\nworker 1: ended\n$/);
});
