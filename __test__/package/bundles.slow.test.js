'use strict';
// In a user's bundle, soft assertions work, and the farm says that the package must be external.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, test } = require('node:test');
const { promisify } = require('node:util');
const { Project, root } = require('../support/project');

const PROGRAM = `import { messageParent, proxy, SoftAssert, Worker } from '@x/soft-assert';
  import assert from 'node:assert';
  for (const attempt of [
    () => new Worker(process.argv[2], { exposedMethods: [], numWorkers: 1 }).end(),
    () => new SoftAssert({ reportLimit: -1 }),
    () => messageParent(1),
  ]) {
    try { attempt(); } catch (error) { console.log(error.code, error.message); }
  }
  proxy(assert).equal(1, 2);
  proxy(assert).ok(0);`;

const p = new Project();
const entry = p.write('main.mjs', PROGRAM);
const worker = p.write('worker.js', '');
before(() => p.unlink('@x/soft-assert'));
after(() => p.remove());

const BUNDLERS = {
  esbuild: (outfile, format, main = entry) =>
    require('esbuild').build({
      entryPoints: [main],
      bundle: true,
      platform: 'node',
      format,
      outfile,
    }),
  // Vite brings rollup with its plugins for CommonJS and for node_modules.
  rollup: async (file, format) =>
    (await import('vite')).build({
      configFile: false,
      logLevel: 'error',
      root: p.dir,
      ssr: { noExternal: true },
      build: {
        ssr: entry,
        outDir: path.dirname(file),
        rollupOptions: { output: { format, entryFileNames: path.basename(file) } },
      },
    }),
  webpack: (file, format) =>
    promisify(require('webpack'))({
      mode: 'none',
      target: 'node',
      context: root,
      entry,
      experiments: { outputModule: format === 'esm' },
      output: { path: path.dirname(file), filename: path.basename(file), module: format === 'esm' },
    }),
};

async function check(bundle, refusal) {
  const { status, stdout, stderr } = await p.node([bundle, worker]);
  const [farm, ...others] = stdout.trim().split('\n');
  assert.match(farm, /^ERR_NATIVE_BINARY_MISSING .* has been bundled.* external/, stderr);
  assert.match(farm, refusal);
  assert.deepEqual(
    [status, ...others.map((line) => line.split(' ')[0])],
    [1, 'ERR_INVALID_OPTION', 'ERR_NOT_IN_WORKER'],
  );
  // Our frames cannot be told from the user's, so the report must not point at either.
  assert.match(stderr, /1\) 1 == 2\n\s*2\) /);
  assert.doesNotMatch(stderr, /Reflect\.apply/);
}

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  for (const [format, extension] of Object.entries({ esm: 'mjs', cjs: 'cjs' })) {
    test(`bundled by ${name} as ${format}`, async () => {
      const file = p.path(`${name}/${format}/main.${extension}`);
      await bundle(file, format);
      await check(file, /could not load its native binary/);
    });
  }
}

test('no string of ours goes on in the next line, where rollup would indent it', () => {
  assert.doesNotMatch(fs.readFileSync(path.join(root, 'dist/soft-entry.js'), 'utf8'), /\\$/m);
});

test('a bundle that still finds the binary does not try to start workers', async () => {
  const binary = fs.readdirSync(root).find((name) => name.endsWith('.node'));
  const home = `installed/node_modules/@x/soft-assert-${binary.split('.')[1]}`;
  p.write(`${home}/package.json`, { main: binary });
  fs.copyFileSync(path.join(root, binary), p.path(`${home}/${binary}`));
  await BUNDLERS.esbuild(p.path('installed/main.cjs'), 'cjs');
  await check(p.path('installed/main.cjs'), /cannot start workers/);
});

test("node:test's adapter works in a bundle that is an ES module", async () => {
  const source = `import '@x/soft-assert/node-test';
    import { proxy } from '@x/soft-assert';
    import assert from 'node:assert';
    import { test } from 'node:test';
    test('soft', () => { proxy(assert).equal(1, 2); proxy(assert).equal(1, 3); });`;
  await BUNDLERS.esbuild(p.path('adapter/main.mjs'), 'esm', p.file(source, '.mjs'));
  const { stdout } = await p.node(['--test-reporter=tap', 'adapter/main.mjs']);
  assert.match(stdout, /^not ok 1 - soft[^]*1 == 2[^]*1 == 3/m);
});

test('without process.getBuiltinModule, as before Node 20.16, the import gives the advice', async () => {
  await BUNDLERS.esbuild(p.path('old/main.mjs'), 'esm');
  const preload = p.file('delete process.getBuiltinModule;');
  const { stderr } = await p.node(['--require', preload, 'old/main.mjs']);
  assert.match(stderr, /^Error: .* has been bundled.* external[^]*ERR_NATIVE_BINARY_MISSING/m);
});

test('a mocked file system does not make the package look bundled', async () => {
  const { stdout } = await p.run(`const { Worker } = require('@x/soft-assert');
    require('node:fs').existsSync = () => false;
    new Worker(${JSON.stringify(worker)}, { numWorkers: 1 }).end().then(console.log);`);
  assert.equal(stdout, '{ forceExited: false }\n');
});
