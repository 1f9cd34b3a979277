'use strict';

const assert = require('node:assert/strict');
const { inBoth, range, sleep } = require('../support/farm');

inBoth("a worker's timers run under an unbroken stream of calls", async (p) => {
  const farm = p.farm(`let fired = false;
    exports.arm = () => void setTimeout(() => (fired = true), 5);
    exports.work = () => { for (const end = performance.now() + 0.2; performance.now() < end; ); return fired; };`);
  await farm.start();
  const results = await Promise.all([farm.arm(), ...range(500).map(() => farm.work())]);
  assert.equal(results.at(-1), true);
});

inBoth("one call's microtasks finish before the next call starts", async (p) => {
  const farm = p.farm(`let pending = 0;
    exports.step = () => { (async () => { await 0; await 0; await 0; pending--; })(); return pending++; };`);
  assert.deepEqual(new Set(await Promise.all(range(200).map(() => farm.step()))), new Set([0]));
});

inBoth("the parent's timers run under an unbroken stream of calls", async (p) => {
  const farm = p.farm();
  await farm.start();
  let fired = false;
  setTimeout(() => (fired = true), 5);
  for (let i = 0; i < 1e6 && !fired; i++) await farm.echo(i);
  assert.ok(fired);
});

inBoth('an idle farm does not turn any event loop', async (p) => {
  const farm = p.farm('exports.active = () => performance.eventLoopUtilization().active');
  await Promise.all(range(500).map(() => farm.active()));
  const before = [await farm.active(), performance.eventLoopUtilization().active];
  await sleep(1000);
  const after = [await farm.active(), performance.eventLoopUtilization().active];
  // A loop that spun would have been active for the whole second.
  assert.ok(after[0] - before[0] < 300 && after[1] - before[1] < 300, `${before} to ${after}`);
});

inBoth('fake timers on either side stop nothing', async (p, t) => {
  const farm = p.farm(`exports.fake = () => {
    globalThis.setImmediate = globalThis.setTimeout = process.nextTick = () => {};
  };`);
  await farm.fake();
  t.mock.timers.enable();
  assert.deepEqual(await Promise.all(range(5000).map((i) => farm.echo(i))), range(5000));
  assert.deepEqual(await farm.end(), { forceExited: false });
});

const FAKES = {
  'node:test': `const { timers } = require('node:test').mock; timers.enable(); const restore = () => timers.reset();`,
  sinon: `const clock = require('sinon').useFakeTimers(); const restore = () => clock.restore();`,
};

for (const [name, fake] of Object.entries(FAKES)) {
  inBoth(`timers that ${name} had faked before the package was loaded stop nothing`, async (p) => {
    const farm = p.construct('exports.loop = () => { for (;;); }', { taskTimeout: 500 });
    const { stdout, status } = await p.run(`${fake}
      require('@x/soft-assert').Worker;
      restore();
      const farm = ${farm};
      farm.loop().catch(async ({ code }) => console.log(code, await farm.echo('next'), await farm.end()));`);
    assert.deepEqual([stdout, status], ['ERR_TASK_TIMEOUT next { forceExited: false }\n', 0]);
  });
}

inBoth("timers that a worker's preload has faked stop nothing", async (p) => {
  const execArgv = [
    '-r',
    p.file(`require('sinon').useFakeTimers({ toFake: ['setImmediate', 'setTimeout'] });`),
  ];
  const farm = p.farm('', { forkOptions: { execArgv } });
  assert.deepEqual(await Promise.all(range(5000).map((i) => farm.echo(i))), range(5000));
  assert.equal(await farm.echo(1), 1);
});

inBoth(
  'as under jest-worker, an immediate that a call awaits comes before a timer that it left',
  async (p) => {
    const farm = p.farm(`exports.race = () => new Promise((resolve) => {
    setTimeout(resolve, 0, 'timer');
    for (const end = Date.now() + 3; Date.now() < end; );
    setImmediate(resolve, 'immediate');
  });`);
    const winners = [...(await Promise.all(range(5).map(() => farm.race()))), await farm.race()];
    assert.deepEqual(winners, Array(6).fill('immediate'));
  },
);
