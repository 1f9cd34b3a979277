'use strict';
// Runs the JavaScript tests with the Node that runs this script. Arguments choose files by part
// of their path. Without any, it runs the quick files, or with --slow the others.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { inBrowser, withDriver } = require('../__test__/support/browser');
const { hasNewer } = require('../__test__/support/project');
const { withRuntimes } = require('../__test__/support/runtimes');
const { root, run } = require('./run');
const { isSlow, testFiles } = require('./test-files');

const { values, positionals: wanted } = parseArgs({
  allowPositionals: true,
  options: { slow: { type: 'boolean', default: false } },
});
const files =
  wanted.length > 0
    ? testFiles(wanted)
    : testFiles(['__test__']).filter((file) => isSlow(file) === values.slow);

// Install the older and newer versions of the test runners. The newer ones need Node 22. Bun, Deno
// and WebdriverIO are large, so they are installed only for the files that run them.
const runsAny = (pattern) => files.some((file) => pattern.test(file));
const folders = [
  'older',
  hasNewer && 'newer',
  !withRuntimes.skip && runsAny(/\/(bun|deno|runtimes|private-names)\.slow\./) && 'runtimes',
  !withDriver.skip && runsAny(/webdriverio|\/private-names\.slow\./) && 'webdriverio',
];
for (const name of folders.filter(Boolean)) {
  const cwd = path.join(root, '__test__', name);
  if (fs.existsSync(path.join(cwd, 'node_modules'))) continue;
  // Put this Node first on the PATH, so that npm runs on it and checks packages' `engines` against
  // it.
  const PATH = path.dirname(process.execPath) + path.delimiter + process.env.PATH;
  const shell = process.platform === 'win32';
  run('npm', ['ci', '--ignore-scripts'], { cwd, shell, env: { ...process.env, PATH } });
}
// Node 20 reads the extra certificates at every start, which doubles its start-up time. Only npm
// needs them, so __test__/support/install.js gets them under another name.
const { NODE_EXTRA_CA_CERTS, ...env } = process.env;
// The quick tests spend a fifth of their time waiting, so a third file keeps two cores busy. The
// slow ones start many processes of their own.
const concurrency = files.some(isSlow) ? 2 : 3;
const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${concurrency}`];
run(process.execPath, [...flags, ...files], {
  env: { ...env, CA_CERTS_FOR_NPM: NODE_EXTRA_CA_CERTS },
});
if (spawnSync('redis-server', ['--version']).error) {
  console.log('Skipped the tests of the farm across machines: redis-server is not installed.');
}
if (inBrowser.skip) console.log(`Skipped the tests in a browser: ${inBrowser.skip}.`);
