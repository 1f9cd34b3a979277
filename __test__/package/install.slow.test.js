'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, test } = require('node:test');
const { manifest, npm, pack, succeed, useBothJobs, versions } = require('../support/install');
const { Project, project, root } = require('../support/project');

const packed = new Project({ linked: false });
const tool = (file, ...args) => packed.node([path.join(root, 'node_modules', file), ...args]);

before(async () => {
  const dependencies = {
    '@x/soft-assert': `file:${await pack(packed)}`,
    ...versions('@types/node'),
  };
  packed.write('package.json', { dependencies });
  await npm(packed, ['install']);
});
after(() => packed.remove());

test('the tarball works through require and import, which share one copy', () =>
  useBothJobs(packed));

test('publint and attw find nothing', async () => {
  assert.match(await succeed(tool('publint/src/cli.js', '--strict', 'package.tgz')), /All good/);
  await succeed(tool('@arethetypeswrong/cli/dist/index.js', 'package.tgz'));
});

test('the types check in CommonJS and in an ES module', async () => {
  const types = path.join(__dirname, 'types');
  const files = fs
    .readdirSync(types)
    .flatMap((name) =>
      ['.ts', '.mts'].map((extension) =>
        packed.write(
          name.replace('.ts', extension),
          fs.readFileSync(path.join(types, name), 'utf8'),
        ),
      ),
    );
  const flags = ['--strict', '--noEmit', '--module', 'node16', '--target', 'es2022'];
  await succeed(tool('typescript/bin/tsc', ...flags, ...files));
});

test('loading the package starts nothing, and a missing binary says how to get one', async (t) => {
  const app = project(t, { linked: false });
  const filter = (file) => !file.endsWith('.node');
  fs.cpSync(packed.path('node_modules'), app.path('node_modules'), { recursive: true, filter });
  const { stdout } = await app.run(`const { Worker } = require('@x/soft-assert');
    console.log(process.getActiveResourcesInfo().length);
    try { new Worker(__filename); } catch (error) { console.log(error.code, error.message); }`);
  assert.match(stdout, /^0\nERR_NATIVE_BINARY_MISSING .*Reinstall.*install Rust/);
});

test('each platform has a manifest of this version', () => {
  const folders = fs.readdirSync(path.join(root, 'npm'));
  assert.equal(folders.length, manifest.napi.targets.length);
  for (const folder of folders) {
    const { name, version } = require(path.join(root, 'npm', folder, 'package.json'));
    assert.deepEqual([name, version], [`${manifest.name}-${folder}`, manifest.version]);
  }
});
