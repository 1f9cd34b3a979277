'use strict';
// Runs test files with another platform's binary and Node.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { stripVTControlCharacters } = require('node:util');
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
 * Resolves with whether Wine's server crashed before the tests had exited. A crash can make them
 * exit with code 0, and may be noticed a moment after that exit.
 */
const crashesBefore = (crashed, exited) =>
  Promise.race([crashed.then(() => true), exited.then(() => sleep(1000, false))]);

/**
 * Resolves with the exit code of the tests, or with undefined if Wine's server crashed before any
 * failure had been printed.
 */
async function runOnce(target, files, modules) {
  const library = path.join(home, target.triple, 'cross', target.library);
  const { copy, scratch, remove } = stage(library, target.binary, modules);
  let runtime, child;
  const cleanUp = () => {
    child?.kill();
    runtime?.stop?.();
    remove();
  };
  process.on('exit', cleanUp);
  // `start` returns the command and the environment for Node. Wine's also has `crashed` and `stop`.
  runtime = target.start(scratch);

  const log = path.join(scratch, '../output');
  const output = fs.openSync(log, 'a');
  const stopPrinting = printAppended(log);
  try {
    const [command, ...args] = [...runtime.node, ...FLAGS, ...files];
    // NODE_EXTRA_CA_CERTS slows every start of Node. TEST_PACKAGES_ABOVE tells
    // __test__/support/project.js to use the node_modules folder that `stage` has made.
    const env = { ...runtime.env, NODE_EXTRA_CA_CERTS: undefined, TEST_PACKAGES_ABOVE: '1' };
    child = spawn(command, args, { cwd: copy, env, stdio: ['ignore', output, output] });
    const exited = once(child, 'exit');
    if (runtime.crashed && (await crashesBefore(runtime.crashed, exited))) {
      const printed = stripVTControlCharacters(fs.readFileSync(log, 'utf8'));
      return FAILED_TEST.test(printed) ? 1 : undefined;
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

/**
 * Resolves with the exit code of the tests. `target` is what a file such as windows.js
 * exports, and `modules` is the node_modules folder that the tests use.
 */
module.exports = async function runTests(target, files, modules) {
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
  const status = await runOnce(target, files, modules);
  if (status !== undefined) return status;
  // A crash of Wine's server says nothing about the package, but one that repeats needs a look.
  console.error("Wine's server crashed before any failure was printed. Running the tests again.");
  const second = await runOnce(target, files, modules);
  if (second === undefined) console.error("Wine's server crashed again.");
  return second ?? 1;
};
