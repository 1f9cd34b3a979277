'use strict';
// Helpers for installing the package as a user does, outside the checkout.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { root } = require('./project');

const manifest = require('../../package.json');

async function succeed(running) {
  const { status, stdout, stderr } = await running;
  assert.equal(status, 0, stdout + stderr);
  return stdout;
}

// scripts/test.js renames this variable, because it slows Node's start and only npm needs it.
const { NODE_EXTRA_CA_CERTS = process.env.CA_CERTS_FOR_NPM } = process.env;

const npm = (project, args, { env, ...options } = {}) =>
  succeed(
    project.spawn('npm', [...args, '--prefer-offline'], {
      timeout: 900_000,
      env: { NODE_EXTRA_CA_CERTS, ...env },
      ...options,
    }),
  );

/**
 * Copies the checkout with its addon and dist, but without node_modules, target, the tests and
 * .git.
 */
function copyCheckout(to) {
  const skipped = /^(node_modules|target|__test__|\.git)$/;
  fs.cpSync(root, to, {
    recursive: true,
    filter: (file) => !skipped.test(path.relative(root, file)),
  });
}

/**
 * Packs the current build into a tarball. It packs a copy with no scripts, because `prepare` would
 * rebuild the checkout while other tests use it.
 */
async function pack(project) {
  const stage = project.path('stage');
  copyCheckout(stage);
  project.write('stage/package.json', { ...manifest, scripts: {} });
  const name = (await npm(project, ['pack', '--silent'], { cwd: stage })).trim();
  fs.renameSync(path.join(stage, name), project.path('package.tgz'));
  fs.rmSync(stage, { recursive: true });
  return project.path('package.tgz');
}

/** The versions of development dependencies that the checkout has installed. */
const versions = (...names) =>
  Object.fromEntries(
    names.map((name) => [
      name,
      JSON.parse(fs.readFileSync(path.join(root, 'node_modules', name, 'package.json'))).version,
    ]),
  );

/** Checks that soft assertions and the farm both work in a project that has the package. */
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

module.exports = { copyCheckout, manifest, npm, pack, succeed, useBothJobs, versions };
