'use strict';
// Runs test files with another platform's binary and Node.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { home } = require('./cache');
const stage = require('./stage');

const FLAGS = ['--test', '--test-reporter=spec', '--test-concurrency=2'];
/** The spec reporter starts the line of a failed test with this mark. */
const FAILED_TEST = /^\s*✖/m;

/**
 * Prints what is appended to `file`, until the returned function is called. The tests write to a
 * file, because Node under Wine cannot open a pipe that Linux made.
 */
function printAppended(file) {
  const fd = fs.openSync(file, 'r');
  const print = () => process.stdout.write(fs.readFileSync(fd));
  const timer = setInterval(print, 500);
  return () => {
    clearInterval(timer);
    print();
    fs.closeSync(fd);
  };
}

/**
 * Resolves with whether the emulator crashed before the tests had exited. A crash can make them exit
 * with code 0, and may be noticed a moment after that exit.
 */
const crashesBefore = (crashed, exited) =>
  Promise.race([crashed.then(() => true), exited.then(() => sleep(1000, false))]);

/**
 * Resolves with the exit code of the tests, or with undefined if the emulator crashed before any
 * test had failed.
 */
async function runOnce(target, files, modules) {
  const library = path.join(home, target.triple, 'cross', target.library);
  const { copy, scratch, remove } = stage(library, target.binary, modules);
  let platform;
  const cleanUp = () => {
    platform?.stop?.();
    remove();
  };
  process.on('exit', cleanUp);
  platform = target.start(scratch);

  const log = path.join(scratch, '../output');
  const output = fs.openSync(log, 'a');
  const stopPrinting = printAppended(log);
  try {
    const [command, ...args] = [...platform.node, ...FLAGS, ...files];
    const env = { ...platform.env, NODE_EXTRA_CA_CERTS: undefined, TEST_PACKAGES_ABOVE: '1' };
    const child = spawn(command, args, { cwd: copy, env, stdio: ['ignore', output, output] });
    const exited = once(child, 'exit');
    if (platform.crashed && (await crashesBefore(platform.crashed, exited))) {
      return FAILED_TEST.test(fs.readFileSync(log, 'utf8')) ? 1 : undefined;
    }
    const [status, signal] = await exited;
    if (signal) console.error(`${command} was ended by ${signal}`);
    return status ?? 1;
  } finally {
    stopPrinting();
    fs.closeSync(output);
    process.off('exit', cleanUp);
    cleanUp();
  }
}

/** Resolves with the exit code of the tests. `modules` is the node_modules folder that they use. */
module.exports = async function runTests(target, files, modules) {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  const status = await runOnce(target, files, modules);
  if (status !== undefined) return status;
  // A crash of the emulator says nothing about the package, but one that repeats needs a look.
  console.error('The emulator crashed, and no test had failed. Running the tests once more.');
  const second = await runOnce(target, files, modules);
  if (second === undefined) console.error('The emulator crashed again.');
  return second ?? 1;
};
