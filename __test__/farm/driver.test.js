'use strict';
// A throw inside the parent's loop is reported once, and the loop goes on. Each test is a program of
// its own, because the report is an uncaught exception.

const assert = require('node:assert/strict');
const path = require('node:path');
const { test } = require('node:test');
const { inBoth, DISABLE_WATCHDOG, project, root } = require('../support/farm');

const LOG_UNCAUGHT = "process.on('uncaughtException', (e) => console.log('uncaught', e.message));";

/** Source text that makes the next read of frames throw. */
const FAIL_ONE_READ = `{
  const addon = require(require.resolve('@x/soft-assert').replace(/index.js$/, 'dist/native')).native();
  const { receiveFrames } = addon;
  addon.receiveFrames = () => {
    addon.receiveFrames = receiveFrames;
    throw new RangeError('no frames');
  };
}`;

async function linesOf(p, source) {
  const { stdout, stderr, status } = await p.run(LOG_UNCAUGHT + source, { timeout: 60_000 });
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
  return stdout.trim().split('\n');
}

inBoth('after a throw while frames are read, every call still gets its result', async (p) => {
  const lines = await linesOf(
    p,
    `${DISABLE_WATCHDOG}
    const farm = ${p.construct()};
    ${FAIL_ONE_READ}
    (async () => {
      const [first, behind] = await Promise.all([farm.echo('first'), farm.echo('behind')]);
      console.log(first, behind, await farm.echo('later'));
      await farm.end();
    })();`,
  );
  assert.deepEqual(lines, ['uncaught no frames', 'first behind later']);
});

inBoth('a blocked caller gets such a throw itself, and can call again', async (p) => {
  const lines = await linesOf(
    p,
    `const farm = ${p.construct()};
    const blocking = require('@x/soft-assert').sync(farm);
    ${FAIL_ONE_READ}
    try { blocking.echo(); } catch (error) { console.log('caught', error.message); }
    console.log(blocking.echo('later'));
    farm.end();`,
  );
  assert.deepEqual(lines, ['caught no frames', 'later']);
});

inBoth(
  'such a throw at exit is not swallowed, and spares the teardown of other farms',
  async (p) => {
    const source = `exports.teardown = () => log('teardown');`;
    const { status, stderr } = await p.run(
      `const farms = [${p.construct('', { unref: true })}, ${p.construct(source, { unref: true })}];
    Promise.all(farms.map((farm) => farm.echo(1))).then(() => process.on('exit', () => ${FAIL_ONE_READ}));`,
    );
    assert.notEqual(status, 0);
    assert.match(stderr, /RangeError: no frames/);
    assert.deepEqual(p.logged(), ['teardown']);
  },
);

inBoth('a stuck worker is replaced even if warning of it throws', async (p) => {
  const source = `exports.leaveLoop = () => void setTimeout(() => { log('stuck'); for (;;); }, 50);`;
  const lines = await linesOf(
    p,
    `process.emitWarning = () => { throw new Error('no warnings'); };
    const farm = ${p.construct(source)};
    (async () => {
      await farm.leaveLoop();
      while (!require('fs').existsSync(${JSON.stringify(p.log)})) await require('timers/promises').setTimeout(10);
      console.log(await require('@x/soft-assert').withOptions(farm, { timeout: 2000 }).echo('served'));
      await farm.end();
    })();`,
  );
  assert.deepEqual(lines, ['uncaught no warnings', 'served']);
});

/** Source text for a driver on the real scheduler, whose transport has the given `perform`. */
function driverWith(perform) {
  const load = (file) => `require(${JSON.stringify(path.join(root, 'dist', file))})`;
  return `const settings = ${load('farm/settings')}.resolveSettings(__filename, { numWorkers: 3 });
    const dispatcher = ${load('farm/transport/transport')}.createDispatcher(settings);
    const calls = new (${load('farm/call/open-calls')}.OpenCalls)(dispatcher);
    const driver = new (${load('farm/driver')}.Driver)(calls, { perform: ${perform} });
    const newCall = () => new (${load('farm/call/call')}.Call)({ name: 'run' }, []);`;
}

test('the steps after one that throws are taken, with no further event', async (t) => {
  const lines = await linesOf(
    project(t),
    `${driverWith("(kind, id) => { if (id === 0) throw new Error('step'); console.log('step', id); }")}
    for (let worker = 0; worker < 3; worker++) dispatcher.submitDequeued(calls.add(newCall()), null, null, worker);
    driver.drive();
    console.log('returned', driver.canBlock);`,
  );
  assert.deepEqual(lines, ['returned true', 'uncaught step', 'step 1', 'step 2']);
});

test('postponed actions run after the steps, in order, even if one throws', async (t) => {
  const lines = await linesOf(
    project(t),
    `${driverWith(`() => {
      driver.betweenSteps(() => { driver.postpone(() => console.log('third')); throw new Error('first'); });
      driver.betweenSteps(() => console.log('second'));
      console.log('step', driver.canBlock);
    }`)}
    driver.drive(calls.submitUnencoded(newCall()));`,
  );
  assert.deepEqual(lines, ['step false', 'second', 'third', 'uncaught first']);
});
