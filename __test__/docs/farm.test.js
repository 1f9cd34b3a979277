'use strict';
// The docs' examples of the farm, as they are printed.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { test } = require('node:test');
const { snippet } = require('../support/docs');
const { succeed } = require('../support/install');
const { project, root, until } = require('../support/project');
const { HOST } = require('../support/redis');
const { remote } = require('../support/remote');

/** Runs an example, which must print what the comment after its `console.log` says. */
async function printsItsComment(p, name, source) {
  const [, promised] = /console\.log.* \/\/ (.*)/.exec(source);
  assert.equal((await succeed(p.node([p.write(name, source)]))).trim(), promised);
}

test("the README's farm", (t) => {
  const p = project(t);
  fs.copyFileSync(path.join(root, 'examples/primes.js'), p.path('primes.js'));
  return printsItsComment(p, 'main.mjs', snippet('README.md', 'new Worker'));
});

test('the first farm', (t) => {
  const p = project(t);
  p.write('worker.js', snippet('docs/farm.md', 'exports.transform'));
  return printsItsComment(p, 'main.mjs', snippet('docs/farm.md', 'new Worker'));
});

test('a blocking call', (t) => {
  const p = project(t);
  p.write('format.js', snippet('docs/blocking.md', 'exports.prettify'));
  return printsItsComment(p, 'main.js', snippet('docs/blocking.md', 'sync(new'));
});

test('control over calls', async (t) => {
  const p = project(t);
  const file = p.file(`const log = (line) => require('fs').appendFileSync('log', line + '\\n');
    exports.transform = log;
    exports.rows = function* (path) { yield path; yield 'last'; };
    exports.clearCache = () => log('cleared');`);
  const source = `const file = ${JSON.stringify(file)}, { signal } = new AbortController(), source = 'text', path = 'first';
    ${snippet('docs/control.md', 'await using')}`;
  // Node has `await using` from version 24.
  const { code } = require('esbuild').transformSync(source, { target: 'node20' });
  assert.equal(await succeed(p.node([p.file(code, '.mjs')])), 'first\nlast\n');
  assert.deepEqual([...new Set(p.logged())], ['text', 'cleared']);
});

test('an error, by its code', async (t) => {
  const p = project(t);
  const file = p.file(`exports.transform = (text) => { console.error(text); process.exit(3); };`);
  const source = `import { Worker } from '@x/soft-assert';
    const farm = new Worker(${JSON.stringify(file)}, { maxRetries: 0 }), source = 'last words';
    ${snippet('docs/errors.md', 'error.code')}
    await farm.end();`;
  assert.equal(
    await succeed(p.node([p.file(source, '.mjs')])),
    'transform() exited with 3: last words\n\n',
  );
});

remote('a caller and a host', async (p) => {
  await p.servers.redis();
  const here = (text) => text.replace('redis://127.0.0.1:6379', p.servers.url);
  p.write('worker.js', 'exports.where = () => process.ppid;');
  const [, command, ...args] = here(snippet('docs/remote.md', 'npx soft-assert-host'))
    .trim()
    .split(' ');
  assert.ok(command in require('../../package.json').bin);
  const host = p.node([HOST, ...args]);
  try {
    await until(() => host.soFar.stdout.startsWith('Serving'));
    const caller = `${here(snippet('docs/remote.md', 'bullmqPool'))} farm.where().then(console.log).then(() => farm.end());`;
    assert.equal(await succeed(p.run(caller)), `${host.child.pid}\n`);
  } finally {
    host.child.kill();
    await host;
  }
});
