'use strict';
// Builds the addon for another platform and runs the tests there, from Debian on x64.

const path = require('node:path');
const { parseArgs } = require('node:util');
const { root } = require('../run');
const { isSlow, testFiles } = require('../test-files');
const { modulesFor } = require('./cache');
const cargo = require('./cargo');
const debian = require('./debian');
const runTests = require('./run-tests');

const USAGE = `Usage: npm run cross -- windows|arm64|musl|musl-arm64 [--short] [--build-only] [part of a test's path…]
       npm run cross -- check`;

/** `FULL` and `SHORT` are parts of the paths of the tests that run without and with `--short`. */
const FULL = ['soft/', 'farm/', 'control/', 'kept/', 'codec/'];
const SHORT = ['soft/report', 'farm/wakeups', 'farm/custom', 'control/abort', 'codec/built-ins'];
/**
 * These targets are published, but `check` only runs clippy on them. Linking needs Apple's or
 * Microsoft's libraries, and .ci/run has no time to build and test for musl on arm64.
 */
const CHECKED = [
  'x86_64-apple-darwin',
  'aarch64-apple-darwin',
  'x86_64-pc-windows-msvc',
  'aarch64-pc-windows-msvc',
  'aarch64-unknown-linux-musl',
];

/** The transform takes most of a build's time, and has no code for any one platform. */
const NO_TRANSFORM = '--no-default-features';

async function main() {
  const flag = { type: 'boolean', default: false };
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { short: flag, 'build-only': flag },
  });
  const [name, ...parts] = positionals;
  if (name === 'check') {
    for (const triple of CHECKED) cargo(['clippy', NO_TRANSFORM, '--', '-Dwarnings'], triple);
    return 0;
  }
  if (!['windows', 'arm64', 'musl', 'musl-arm64'].includes(name)) throw new Error(USAGE);
  if (process.platform !== 'linux' || process.arch !== 'x64') {
    throw new Error('This needs Debian on x64. To test this machine, run `npm test`.');
  }
  const target = require(`./${name}`);
  const quick = (file) => !isSlow(file);
  const files =
    parts.length > 0 || values.short
      ? testFiles(parts.length > 0 ? parts : SHORT)
      : [
          ...testFiles(FULL).filter(quick),
          ...(target.alsoTests ? testFiles(target.alsoTests) : []),
        ];
  debian.install(target.packages);
  cargo(['build', ...(values.short ? [NO_TRANSFORM] : [])], target.triple, target.buildEnv());
  if (values['build-only']) return 0;
  // The short run uses no package that has a binary.
  return runTests(
    target,
    files,
    values.short ? path.join(root, 'node_modules') : modulesFor(target.npm),
  );
}

main().then(
  (status) => (process.exitCode = status),
  (error) => {
    console.error(error.message);
    process.exitCode = 1;
  },
);
