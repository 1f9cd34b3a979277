'use strict';
// Installing the package as a user does, outside the checkout.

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

const npm = (project, args, options) =>
  succeed(project.spawn('npm', [...args, '--prefer-offline'], { timeout: 900_000, ...options }));

/** Packs what is built. From a copy, because `prepare` would rebuild it under the other tests. */
async function pack(project) {
  const stage = project.path('stage');
  const skipped = /^(node_modules|target|__test__|\.git)$/;
  fs.cpSync(root, stage, {
    recursive: true,
    filter: (file) => !skipped.test(path.relative(root, file)),
  });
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

module.exports = { manifest, npm, pack, succeed, versions };
