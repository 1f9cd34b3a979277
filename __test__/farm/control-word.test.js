'use strict';
// What happens when the parent cannot write a stream's control word, as when a disk is full.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');

const MODULE = `const fs = require('node:fs');
exports.endless = function* () { for (;;) yield 0; };
exports.untilWrite = function* () { yield 0; while (!fs.existsSync('writing')); };
exports.nextCall = async () => {
  fs.writeFileSync('started', '');
  await new Promise((resolve) => setTimeout(resolve, 300));
  return 'done';
};`;

/**
 * Returns what becomes of a stream of `method`, and of the call that follows it.
 * @param beforeFailure Code that the parent runs in each write, before that write fails.
 */
async function run(t, method, beforeFailure) {
  const p = project(t);
  p.write('module.js', MODULE);
  const { stdout } = await p.run(`const fs = require('node:fs');
    const { Dispatcher } = require(require.resolve('@x/soft-assert').replace('index.js', 'dist/native.js')).native();
    Object.defineProperty(Dispatcher.prototype, 'setControlWord', { value() {
      ${beforeFailure}
      throw new Error('injected');
    } });
    const { stream, Worker } = require('@x/soft-assert');
    const options = { numWorkers: 1, maxRetries: 0, workerGracefulExitTimeout: 50 };
    const farm = new Worker(require.resolve('./module'), options);
    const items = stream(farm).${method}();
    const read = async () => { for await (const item of items); };
    Promise.allSettled([read(), farm.nextCall()]).then(([first, second]) => {
      console.log(JSON.stringify([first.reason?.message, second.value ?? second.reason.message]));
      return farm.end();
    });`);
  return JSON.parse(stdout);
}

test('a worker that waits for the reader is replaced', async (t) => {
  assert.deepEqual(await run(t, 'endless', ''), ['injected', 'done']);
});

test('a worker that has ended the stream keeps its next call', async (t) => {
  const untilNextCall = "fs.writeFileSync('writing', ''); while (!fs.existsSync('started'));";
  assert.deepEqual(await run(t, 'untilWrite', untilNextCall), ['injected', 'done']);
});
