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
    'newest-node-types': 'npm:@types/node@26',
  };
  packed.write('package.json', { dependencies });
  await npm(packed, ['install']);
  // The types of the entries for Jest and for BullMQ import those of their peers, and
  // types/options.ts imports jest-worker's.
  for (const name of ['@jest', 'expect', 'ioredis', 'jest-worker']) {
    const folder = path.join('node_modules', name);
    fs.symlinkSync(path.join(root, folder), packed.path(folder), 'junction');
  }
});
after(() => packed.remove());

test('the tarball works through require and import, which share one copy', () =>
  useBothJobs(packed));

test('publint and attw find nothing', async () => {
  assert.match(await succeed(tool('publint/src/cli.js', '--strict', 'package.tgz')), /All good/);
  await succeed(tool('@arethetypeswrong/cli/dist/index.js', 'package.tgz'));
});

for (const [nodeTypes, ...options] of [
  ['@types/node'],
  ['newest-node-types', '--exactOptionalPropertyTypes'],
]) {
  test(`every entry's types check in CommonJS and in an ES module, with ${nodeTypes}`, async () => {
    const types = path.join(__dirname, 'types');
    const imports = Object.keys(manifest.exports)
      .filter((entry) => !entry.endsWith('.json'))
      .map((entry) => `import '${path.posix.join(manifest.name, entry)}';`);
    const sources = [
      ...fs
        .readdirSync(types)
        .map((name) => [name, fs.readFileSync(path.join(types, name), 'utf8')]),
      ['entries.ts', imports.join('\n')],
    ];
    const files = sources.flatMap(([name, text]) =>
      ['.ts', '.mts'].map((extension) => packed.write(name.replace('.ts', extension), text)),
    );
    const typeRoot = fs.mkdtempSync(packed.path('types-'));
    fs.symlinkSync(
      packed.path(`node_modules/${nodeTypes}`),
      path.join(typeRoot, 'node'),
      'junction',
    );
    const flags = ['--strict', '--noEmit', '--module', 'node16', '--target', 'es2022', ...options];
    await succeed(tool('typescript/bin/tsc', ...flags, '--typeRoots', typeRoot, ...files));
  });
}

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
    const { name, version, os, cpu, main } = require(
      path.join(root, 'npm', folder, 'package.json'),
    );
    assert.deepEqual([name, version], [`${manifest.name}-${folder}`, manifest.version]);
    assert.deepEqual(
      [...os, ...cpu, main],
      [...folder.split('-', 2), `soft-assert.${folder}.node`],
    );
  }
});

test('the release builds a binary for each platform', () => {
  const workflow = fs.readFileSync(path.join(root, '.github/workflows/platforms.yml'), 'utf8');
  assert.deepEqual(workflow.match(/(?<=target: )[\w-]+/g), manifest.napi.targets);
});
