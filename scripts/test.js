'use strict';
// Runs the JavaScript tests with the Node that runs this script. Arguments choose files by part
// of their path.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { root, run } = require('./run');

const wanted = process.argv.slice(2);
const folder = (name) => fs.readdirSync(path.join(root, name)).map((file) => `${name}/${file}`);
const files = folder('__test__')
  .flatMap(folder)
  .filter((file) => file.endsWith('.test.js'))
  .filter((file) => wanted.length === 0 || wanted.some((part) => file.includes(part)));

if (files.length === 0) throw new Error(`No test file matches: ${wanted.join(' ')}`);
const older = path.join(root, '__test__/older');
if (!fs.existsSync(path.join(older, 'node_modules'))) {
  run('npm', ['ci', '--ignore-scripts'], { cwd: older, shell: process.platform === 'win32' });
}
run(process.execPath, ['--test', '--test-reporter=spec', '--test-concurrency=2', ...files]);
if (spawnSync('redis-server', ['--version']).error) {
  console.log('Skipped the tests of the farm across machines: redis-server is not installed.');
}
