'use strict';
// Tests SOFT_ASSERT_INSPECT with a real debugger connection, on the loopback port of the test's own
// worker.

const assert = require('node:assert/strict');
const { attachDebugger } = require('../support/debugger');
const { inBoth, notUnder, sleep, until } = require('../support/farm');

const withDebugger = notUnder(
  'Wine',
  "refuses a WebSocket to Node's debugger, also in plain Node",
  { skip: !globalThis.WebSocket && 'needs the WebSocket of Node 22' },
);
const ADDRESS = /^Worker (\d) of .*file0.js (.*) on (ws:\/\/127\.0\.0\.1:\d+\/[\w-]+)$/gm;

/** Starts a program that has `farm`. */
function start(p, mode, { source, options, program }) {
  const file = p.file(`const { withOptions } = require('@x/soft-assert');
    const farm = ${p.construct(source, options)};
    (async () => { ${program} })();`);
  return p.node([file], { env: { SOFT_ASSERT_INSPECT: mode } });
}

/** Attaches to the first worker, and keeps it paused for a while at each `debugger` statement. */
async function attach(run) {
  await until(() => run.soFar.stderr.match(ADDRESS));
  const [[, , , url]] = run.soFar.stderr.matchAll(ADDRESS);
  const { pauses } = await attachDebugger(url, (name) =>
    sleep(name.startsWith('pausedIn') ? 1500 : 0),
  );
  return pauses;
}

inBoth('each worker prints the address of its own debugger, and still has to exit', async (p) => {
  const run = await start(p, '1', {
    source: 'exports.leak = () => void setInterval(() => {}, 10);',
    options: { numWorkers: 2, workerGracefulExitTimeout: 200 },
    program: 'await farm.start(); await farm.leak(); console.log(await farm.end());',
  });
  const lines = [...run.stderr.matchAll(ADDRESS)];
  assert.deepEqual(lines.map(([, id, state]) => `${id} ${state}`).sort(), [
    '1 has a debugger',
    '2 has a debugger',
  ]);
  assert.notEqual(new URL(lines[0][3]).port, new URL(lines[1][3]).port);
  assert.match(run.stdout, /forceExited: true/);
});

inBoth(
  'no limit kills a worker that is paused in setup, a call, a timer or teardown',
  async (p) => {
    const run = start(p, 'wait', {
      source: `exports.setup = function pausedInSetup() { debugger; };
        exports.work = function pausedInCall() { debugger; return exports.pid(); };
        exports.later = () => void setTimeout(function pausedInTimer() { debugger; });
        exports.teardown = function pausedInTeardown() { debugger; log('torn down'); };`,
      options: { taskTimeout: 50, setupTimeout: 50, workerGracefulExitTimeout: 500 },
      // A worker that announced itself before it waits would miss the debugger during this pause.
      program: `await new Promise((resolve) => setTimeout(resolve, 1000));
        const first = await withOptions(farm, { timeout: 50 }).work();
        await farm.later();
        await new Promise((resolve) => setTimeout(resolve, 100));
        console.log(first === (await farm.pid()), await farm.end());`,
    });
    const pauses = await attach(run);
    const { status, stdout } = await run;
    assert.equal(status, 0);
    assert.deepEqual(
      pauses,
      ['Setup', 'Call', 'Timer', 'Teardown'].map((it) => `pausedIn${it}`),
    );
    assert.deepEqual([stdout.trim(), p.logged()], ['true { forceExited: false }', ['torn down']]);
  },
  withDebugger,
);
