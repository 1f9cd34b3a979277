'use strict';
// Ctrl-C, and what the farm makes of its worker processes' ids and exits.

const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const {
  emulator,
  inBoth,
  inProcesses,
  isAlive,
  onLinux,
  seesDeaths,
  until,
  withSignals,
} = require('../support/farm');

/** Runs a program in a process group of its own, and signals that group as a terminal does. */
async function pressCtrlC(p, program) {
  const running = p.run(program, { detached: true });
  await until(() => p.logged().length > 0);
  process.kill(-running.child.pid, 'SIGINT');
  return { running };
}

const TEARDOWN = `exports.teardown = () => log('teardown');`;

async function expectCallToFinish(p, source) {
  const { running } = await pressCtrlC(
    p,
    `const farm = ${p.construct(source + TEARDOWN, { exposedMethods: ['hold'] })};
    process.once('SIGINT', () => console.log('heard'));
    farm.hold('started').then(console.log).finally(() => farm.end());`,
  );
  await until(() => running.soFar.stdout !== '');
  p.release('started');
  const { stdout, stderr, status } = await running;
  assert.deepEqual([stdout, stderr, status], ['heard\n1\n', '', 0]);
  assert.deepEqual(p.logged(), ['started', 'teardown']);
}

inBoth(
  'if the parent handles Ctrl-C, a started call runs on and teardown runs',
  (p) => expectCallToFinish(p, ''),
  withSignals,
);

inProcesses(
  'that holds for a module that uses signal-exit',
  (p) => expectCallToFinish(p, `require('signal-exit').onExit(() => {});`),
  withSignals,
);

inProcesses(
  'and for a call that is blocked on a farm of its own',
  (p) =>
    expectCallToFinish(
      p,
      `const inner = ${p.construct('', { unref: true })};
      exports.hold = require('@x/soft-assert').sync(inner).hold;`,
    ),
  withSignals,
);

inProcesses(
  'if the parent does not handle Ctrl-C, even a busy worker ends',
  async (p) => {
    const source = 'exports.spin = () => { log(process.pid); for (;;); };';
    const { running } = await pressCtrlC(p, `${p.construct(source)}.spin();`);
    assert.equal((await running).signal, 'SIGINT');
    await until(() => !isAlive(p.logged()[0]));
  },
  { skip: withSignals.skip || seesDeaths.skip },
);

/**
 * Source text for `afterReaping(pid, listener)`. libuv reaps all dead children before it reports the
 * first, so the listener runs after it has reaped the worker and before it has reported that.
 */
const AFTER_REAPING = `const { spawn } = require('node:child_process');
  const { sync } = require('@x/soft-assert');
  const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
  const tool = spawn('cat', [], { stdio: ['pipe', 'ignore', 'ignore'] });
  const afterReaping = (pid, listener) => {
    tool.on('exit', listener).kill();
    const isZombie = (pid) => /State:\\s+Z/.test(require('fs').readFileSync('/proc/' + pid + '/status', 'utf8'));
    while (!isZombie(pid) || !isZombie(tool.pid)) pause(5);
    pause(100);
  };`;

for (const [how, code, expected] of [
  ['an exit code', 'process.exit(7)', '7 null'],
  ['a signal', "process.kill(process.pid, 'SIGHUP')", 'null SIGHUP'],
]) {
  inProcesses(
    `${how} is not lost when libuv has reaped the worker`,
    async (p) => {
      const { stdout, stderr } = await p.run(`${AFTER_REAPING}
        const farm = ${p.construct(`exports.die = () => ${code};`, { maxRetries: 0 })};
        farm.pid().then((pid) => {
          farm.die().catch((error) => console.log(error.exitCode, error.signal)).finally(() => farm.end());
          afterReaping(parseInt(pid), () => sync(farm).echo());
        });`);
      assert.deepEqual([stdout, stderr], [`${expected}\n`, '']);
    },
    onLinux,
  );
}

const IN_NAMESPACE = ['--pid', '--fork', '--kill-child', '--mount-proc'];
const canChooseIds =
  !emulator &&
  spawnSync('unshare', [...IN_NAMESPACE, 'sh', '-c', 'echo 9 > /proc/sys/kernel/ns_last_pid'])
    .status === 0;

inProcesses(
  "no kill reaches a process that has taken over a worker's id",
  async (p) => {
    const source = `exports.die = () => void setTimeout(() => process.exit(1), 20) ?? sleep(1e6);`;
    const options = { taskTimeout: 1500, maxRetries: 0, workerGracefulExitTimeout: 0 };
    const program = p.file(`${AFTER_REAPING}
      const farm = ${p.construct(source, options)};
      farm.pid().then(parseInt).then((pid) => {
        farm.die().catch(() => {});
        afterReaping(pid, () => {
          require('fs').writeFileSync('/proc/sys/kernel/ns_last_pid', String(pid - 1));
          const successor = spawn('cat', [], { stdio: ['pipe', 'ignore', 'ignore'] });
          successor.on('exit', (code, signal) => console.log(successor.pid === pid, code, signal));
          // The supervisor finds the dead worker's call overdue during this pause.
          pause(2000);
          sync(farm).echo();
          farm.end().then(() => successor.stdin.end());
        });
      });`);
    const { stdout, stderr } = await p.spawn('unshare', [
      ...IN_NAMESPACE,
      process.execPath,
      program,
    ]);
    assert.deepEqual([stdout, stderr], ['true 0 null\n', '']);
  },
  { skip: !canChooseIds && 'needs a pid namespace of its own' },
);
