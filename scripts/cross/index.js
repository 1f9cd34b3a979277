'use strict';
// Builds the addon for another platform and runs the tests there, from Debian on x64.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');
const { root } = require('../run');
const { isSlow, testFiles } = require('../test-files');
const { home, modulesFor } = require('./cache');
const cargo = require('./cargo');
const debian = require('./debian');
const stage = require('./stage');

const USAGE = `Usage: npm run cross -- windows|arm64|musl [--short] [--build-only] [part of a test's path…]
       npm run cross -- check`;

/** `FULL` and `SHORT` are parts of the paths of the tests that run without and with `--short`. */
const FULL = ['soft/', 'farm/', 'control/', 'codec/'];
const SHORT = ['soft/report', 'farm/wakeups', 'farm/custom', 'control/abort', 'codec/built-ins'];
/**
 * These targets are published, but linking them needs Apple's or Microsoft's libraries. So `check`
 * only runs clippy on them.
 */
const CHECKED = ['x86_64-apple-darwin', 'aarch64-apple-darwin', 'x86_64-pc-windows-msvc'];

/** The transform takes most of a build's time, and has no code for any one platform. */
const NO_TRANSFORM = '--no-default-features';

/**
 * Runs a command, prints its output, and resolves with its exit code. The output goes through the
 * file `log`, because Node under Wine cannot open a pipe that Linux made.
 */
async function runShown([command, ...args], options, log) {
  const [out, back] = [fs.openSync(log, 'a'), fs.openSync(log, 'r')];
  const show = () => process.stdout.write(fs.readFileSync(back));
  const timer = setInterval(show, 500);
  const child = spawn(command, args, { ...options, stdio: ['ignore', out, out] });
  const [status, signal] = await once(child, 'exit').finally(() => clearInterval(timer));
  show();
  if (signal) console.error(`${command} was ended by ${signal}`);
  return status ?? 1;
}

async function test(target, files, modules) {
  const library = path.join(home, target.triple, 'cross', target.library);
  const { copy, scratch, remove } = stage(library, target.binary, modules);
  process.on('exit', remove);
  const { node, env, stop } = target.start(scratch);
  if (stop) process.prependListener('exit', stop);
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  delete env.NODE_EXTRA_CA_CERTS;
  const flags = ['--test', '--test-reporter=spec', '--test-concurrency=2'];
  const options = { cwd: copy, env: { ...env, TEST_PACKAGES_ABOVE: '1' } };
  return runShown([...node, ...flags, ...files], options, path.join(scratch, '../output'));
}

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
  if (!['windows', 'arm64', 'musl'].includes(name)) throw new Error(USAGE);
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
  return test(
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
