'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { after, before, test } = require('node:test');
const { pathToFileURL } = require('node:url');
const { manifest, npm, pack, succeed, versions } = require('../support/install');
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

async function useBothJobs(app) {
  app.write('worker.js', 'exports.add = (a, b) => a + b;');
  app.write(
    'main.mjs',
    `import Default, * as named from '@x/soft-assert';
    import { flush, proxy, Worker } from '@x/soft-assert';
    import assert from 'node:assert/strict';
    import { createRequire } from 'node:module';
    assert.deepEqual({ ...named }, { ...createRequire(import.meta.url)('@x/soft-assert') });
    assert.equal(Default, Worker);
    const farm = new Worker(new URL('./worker.js', import.meta.url));
    proxy(assert).equal(await farm.add(1, 2), 4);
    await farm.end();
    try { flush(); } catch (error) { console.log(error.actual); }`,
  );
  assert.equal(await succeed(app.node(['main.mjs'])), '3\n');
}

test('the tarball works through require and import, which share one copy', () =>
  useBothJobs(packed));

test('a git install builds the binary, and works', async (t) => {
  const app = project(t, { linked: false });
  const git = (cwd, ...args) => execFileSync('git', args, { cwd, encoding: 'utf8' });
  const files = git(root, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split(
    '\0',
  );
  const repo = fs.mkdtempSync(path.join(path.dirname(app.dir), 'repo-'));
  t.after(() => fs.rmSync(repo, { recursive: true }));
  for (const file of files.filter((file) => file && fs.existsSync(path.join(root, file)))) {
    fs.cpSync(path.join(root, file), path.join(repo, file));
  }
  git(repo, 'init', '--quiet');
  git(repo, 'add', '.');
  git(repo, '-c', 'user.name=test', '-c', 'user.email=test@example.com', 'commit', '-qm', 'Test');
  app.write('package.json', {});
  // A folder that outlives the test keeps the dependencies compiled.
  const env = { CARGO_TARGET_DIR: path.join(root, 'target/git-install') };
  await npm(app, ['install', `git+${pathToFileURL(repo)}`], { env });
  await useBothJobs(app);
});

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
