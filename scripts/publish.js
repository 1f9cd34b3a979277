'use strict';
// Publishes a package for each binary under `artifacts`, then the main one, which depends on those
// and has no binary. This script changes package.json, so run it only in a disposable checkout.

const fs = require('node:fs');
const path = require('node:path');
const { root, run } = require('./run');

const env = { ...process.env, npm_config_access: 'public' };
const napi = (...args) =>
  run(process.execPath, [path.join(root, 'node_modules/@napi-rs/cli/dist/cli.js'), ...args], {
    env,
  });
const binariesIn = (folder) => fs.readdirSync(folder).filter((name) => name.endsWith('.node'));

napi('artifacts');
const platforms = fs.readdirSync(path.join(root, 'npm'));
const missing = platforms.filter((name) => binariesIn(path.join(root, 'npm', name)).length === 0);
if (missing.length > 0) {
  console.error(`Nothing was published: artifacts has no binary for ${missing.join(', ')}.`);
  process.exit(1);
}
napi('pre-publish', '--tag-style', 'npm', '--no-gh-release');
for (const name of binariesIn(root)) fs.rmSync(path.join(root, name));
run('npm', ['pkg', 'delete', 'scripts.prepare']);
run('npm', ['publish'], { env });
