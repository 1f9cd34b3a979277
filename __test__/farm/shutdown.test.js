'use strict';

const assert = require('node:assert/strict');
const {
  emulator,
  inBoth,
  inProcesses,
  isAlive,
  isWindows,
  onLinux,
  range,
  rejection,
  sleep,
  until,
} = require('../support/farm');

const BRIEF = { workerGracefulExitTimeout: 200 };

inBoth('end() lets a running call finish, and rejects those that wait', async (p) => {
  const farm = p.farm(`exports.teardown = () => log('down')`);
  const [running, ...waiting] = [farm.hold('a'), ...range(2000).map((i) => farm.note(i))];
  const ended = farm.end();
  assert.equal((await rejection(waiting.at(-1))).code, 'ERR_FARM_ENDED');
  assert.equal((await rejection(waiting[0])).method, 'note');
  p.release('a');
  assert.deepEqual(
    [await running, await ended, p.logged()],
    [1, { forceExited: false }, ['a', 'down']],
  );
});

inBoth('an ended farm refuses calls, start() and end()', async (p) => {
  const farm = p.farm();
  await farm.end();
  const expected = {
    code: 'ERR_FARM_ENDED',
    message: 'Farm is ended, no more calls can be done to it',
  };
  assert.throws(() => farm.echo(), expected);
  await assert.rejects(farm.start(), expected);
  await assert.rejects(farm.end(), expected);
});

inBoth('a worker that loops, ignores SIGTERM or leaks a timer is forced out', async (p) => {
  const source = `exports.loop = () => { process.on('SIGTERM', () => {}); log('in'); for (;;); };
    exports.leak = () => void setInterval(() => {}, 100);`;
  const [looping, leaking] = [p.farm(source, BRIEF), p.farm(source, BRIEF)];
  const call = looping.loop();
  await Promise.all([leaking.leak(), until(() => p.logged().length)]);
  for (const farm of [looping, leaking]) assert.deepEqual(await farm.end(), { forceExited: true });
  assert.equal((await rejection(call)).code, 'ERR_FARM_ENDED');
});

inBoth('calls that nobody awaited are no unhandled rejections at the end', async (p) => {
  const { status, stderr } = await p.run(`const farm = ${p.construct('', BRIEF)};
    for (let i = 0; i < 5; i++) farm.nap(60_000);
    farm.end();`);
  assert.deepEqual([status, stderr], [0, '']);
});

inBoth('a crash during the grace period is not retried', async (p) => {
  const farm = p.farm(`exports.die = async () => { await exports.hold('a'); process.exit(3); };`);
  await farm.start();
  const call = rejection(farm.die());
  const ended = farm.end();
  p.release('a');
  assert.deepEqual(
    [(await call).exitCode, await ended, p.logged()],
    [3, { forceExited: false }, ['a']],
  );
});

const STUCK = {
  loop: 'for (;;);',
  block: 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);',
  idle: 'setInterval(() => {}, 50);',
  stop: `process.kill(process.pid, 'SIGSTOP');`,
};

async function dieWithParent(p, kinds, forkOptions) {
  const source = kinds.map(
    (it) => `exports.${it} = async () => { await sleep(100); log(process.pid); ${STUCK[it]} };`,
  );
  const parent =
    p.run(`const farm = ${p.construct(source.join(''), { numWorkers: kinds.length, forkOptions })};
    ${kinds.map((it) => `farm.${it}();`).join('')}`);
  await until(() => p.logged().length === kinds.length);
  parent.child.kill('SIGKILL');
  await parent;
  await until(() => !p.logged().some(isAlive)).finally(() => {
    for (const pid of p.logged().filter(isAlive)) process.kill(Number(pid), 'SIGKILL');
  });
}

for (const detached of [false, true]) {
  inProcesses(
    `looping, blocked and idle workers die with a killed parent: detached ${detached}`,
    (p) => dieWithParent(p, ['loop', 'block', 'idle'], { detached }),
  );
}
inProcesses('so does a stopped one', (p) => dieWithParent(p, ['stop']), onLinux);

inBoth('process.exit() in the middle of calls ends the parent cleanly', async (p) => {
  const { status, stderr } = await p.run(`const farm = ${p.construct('', { numWorkers: 2 })};
    for (let i = 0; i < 50_000; i++) farm.echo(i).then((i) => i === 5000 && process.exit(42));`);
  assert.deepEqual([status, stderr], [42, '']);
});

inBoth('the addon survives being loaded only in threads that are terminated', async (p) => {
  const inner = p.file(`const farm = ${p.construct('', { numWorkers: 2 })};
    const again = () => farm.echo(1).then(again);
    farm.start().then(() => { again(); require('node:worker_threads').parentPort.postMessage(0); });`);
  const { stdout, status } = await p.run(`const { Worker } = require('node:worker_threads');
    (async () => {
      for (let i = 0; i < 4; i++) {
        const thread = new Worker(${JSON.stringify(inner)});
        await require('node:events').once(thread, 'message');
        await thread.terminate();
      }
      console.log('survived');
    })();`);
  assert.deepEqual([stdout, status], ['survived\n', 0]);
});

inBoth('a worker can run a farm of its own, in either mode', async (p) => {
  const farm = p.farm(`exports.nested = async (file, enableWorkerThreads) => {
    const inner = new (require('@x/soft-assert').Worker)(file, { numWorkers: 2, enableWorkerThreads });
    return [await inner.id(), await inner.id(), (await inner.end(), exports.id())];
  };`);
  for (const threads of [false, true])
    assert.deepEqual(await farm.nested(p.module(), threads), [1, 2, 1]);
});

inBoth(
  'an unused worker that is slow to load is not reported as forced, unless it leaks',
  async (p) => {
    const options = { exposedMethods: ['echo'], workerGracefulExitTimeout: 1000 };
    const slow = p.farm(
      'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60_000);',
      options,
    );
    const leaky = p.farm('setInterval(() => {}, 1000);', {
      ...options,
      workerGracefulExitTimeout: emulator === 'qemu' ? 20_000 : 2000,
    });
    assert.deepEqual(await Promise.all([slow.end(), leaky.end()]), [
      { forceExited: false },
      { forceExited: true },
    ]);
  },
);

inProcesses(
  "a worker hears 'disconnect' once when its parent goes, and may clean up",
  async (p) => {
    const source = `exports.arm = (tag) => {
    setInterval(() => {}, 1000);
    process.on('disconnect', () => setImmediate(log, tag + ' connected ' + process.connected));
  };`;
    // Windows ends the others together with their parent.
    const detached = isWindows;
    const farms = [undefined, ['pipe', 'pipe', 'pipe', 'ipc']].map((stdio) =>
      p.construct(source, { forkOptions: { detached, stdio }, exposedMethods: ['arm'] }),
    );
    await p.run(
      `Promise.all([${farms}].map((farm, i) => farm.arm(i))).then(() => process.kill(process.pid, 'SIGKILL'));`,
    );
    await until(() => p.logged().length >= 2);
    await sleep(400);
    assert.deepEqual(p.logged().sort(), ['0 connected false', '1 connected false']);
  },
);
