'use strict';
// Where Node, a bundler or the system keeps a farm from starting, the error says which.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { onLinux, project, root } = require('../support/farm');

const PROGRAM = `const report = (error) => console.log(error.code, error.message);
  try {
    const options = { exposedMethods: ['run'], numWorkers: 1, enableWorkerThreads: process.argv[2] === 'threads' };
    const farm = new (require('@x/soft-assert').Worker)(require('node:path').resolve('worker.js'), options);
    farm.run().then(console.log, report).then(() => farm.end());
  } catch (error) {
    report(error);
  }`;

function prepare(t) {
  const p = project(t);
  p.write('worker.js', 'exports.run = () => "ran";');
  p.write('main.js', PROGRAM);
  return p;
}

test("Node's flags are named, and those that the error asks for are enough", async (t) => {
  const p = prepare(t);
  const modern = process.allowedNodeEnvironmentFlags.has('--permission');
  const limited = [modern ? '--permission' : '--experimental-permission', '--allow-fs-read=*'];
  const run = async (flags, ...args) => (await p.node([...flags, 'main.js', ...args])).stdout;
  assert.match(await run(['--no-addons']), /^ERR_NATIVE_BINARY_MISSING .* --no-addons/);
  assert.match(await run(limited), /^ERR_NATIVE_BINARY_MISSING .*permission.* --allow-addons/);
  limited.push('--allow-addons');
  for (const [mode, flag] of [
    ['processes', '--allow-child-process'],
    ['threads', '--allow-worker'],
  ]) {
    const refusal = await run(limited, mode);
    assert.match(refusal, new RegExp(`^ERR_WORKER_START .*${flag}`));
    assert.equal(await run([...limited, ...refusal.match(/--allow\S+/g)], mode), 'ran\n');
  }
});

test('a bundle says that the package must be external', async (t) => {
  const p = prepare(t);
  const options = {
    entryPoints: [p.path('main.js')],
    bundle: true,
    platform: 'node',
    logLevel: 'silent',
  };
  require('esbuild').buildSync({ ...options, outfile: p.path('esbuild/main.js') });
  const config = {
    mode: 'none',
    target: 'node',
    context: root,
    entry: p.path('main.js'),
    output: { path: p.path('webpack') },
  };
  await require('node:util').promisify(require('webpack'))(config);
  for (const bundle of ['esbuild/main.js', 'webpack/main.js']) {
    const { stdout } = await p.node([bundle]);
    assert.match(stdout, /^ERR_NATIVE_BINARY_MISSING .* has been bundled.* external/);
  }
});

test("a limit on a file's size is named", onLinux, async (t) => {
  const script = 'ulimit -f 1000; exec "$0" main.js';
  const { stdout } = await prepare(t).spawn('sh', ['-c', script, process.execPath]);
  assert.match(stdout, /^ERR_SHARED_MEMORY .*ulimit -f/);
});
