'use strict';
// A kept worker must cost nothing to the run that left it, or to one that cannot use it.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const {
  isAlive,
  notUnder,
  onLinux,
  range,
  seesDeaths,
  sleep,
  until,
  withSignals,
} = require('../support/farm');
const { command, folder, KEEP_WARM, withKeeping } = require('../support/kept');

/** Returns what a process has open, without the descriptors that it closes during the listing. */
function descriptorsOf(pid) {
  return fs.readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return fs.readlinkSync(`/proc/${pid}/fd/${fd}`);
    } catch (error) {
      if (error.code === 'ENOENT') return [];
      throw error;
    }
  });
}
const statusOf = (pid) => fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');

withKeeping(
  'it holds no file, memory, folder or session of its run, and runs no timer',
  async (p) => {
    const file = p.module(
      `if (process.env.JEST_WORKER_ID) setInterval(() => log('tick'), 5).unref();`,
    );
    const program = p.file(`const { Worker } = require('@x/soft-assert');
    new Worker(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1, workerGracefulExitTimeout: 10_000, forkOptions: { stdio: 'inherit' } }).end();`);
    const script = `exec 60>"$2" >"$2" 2>&1 <"$2"; "$0" "$1"`;
    const run = () => p.spawn('bash', ['-c', script, process.execPath, program, p.path('held')]);
    await run();
    const [pid] = p.kept();
    assert.doesNotMatch(descriptorsOf(pid).join(), /held|memfd/);
    await run();
    const count = descriptorsOf(pid).length;
    // A kept worker holds a connection for a moment after a run ends or `kept()` lists it, so any
    // count may be one too high. Two more runs show a leak even if the first count is too high.
    await run();
    await run();
    assert.deepEqual(p.kept(), [pid]);
    await until(() => descriptorsOf(pid).length <= count);
    assert.doesNotMatch(fs.readFileSync(`/proc/${pid}/maps`, 'utf8'), /memfd:soft-assert/);
    const [, , , session, terminal] = statusOf(pid);
    assert.deepEqual(
      [fs.readlinkSync(`/proc/${pid}/cwd`), session, terminal],
      ['/', `${pid}`, '0'],
    );
    const ticks = p.logged().length;
    await sleep(200);
    assert.equal(p.logged().length, ticks);
  },
  onLinux,
);

withKeeping(
  'SIGTERM ends it, even if its module has a listener',
  async (p) => {
    const pid = await p.pidOf(p.module(`process.on('SIGTERM', () => {});`));
    process.kill(pid, 'SIGTERM');
    await until(() => !isAlive(pid));
    assert.deepEqual([p.kept(), fs.readdirSync(folder)], [[], []]);
  },
  seesDeaths,
);

withKeeping(
  'a dead one is passed over',
  async (p) => {
    const file = p.module();
    const pid = await p.pidOf(file);
    process.kill(pid, 'SIGKILL');
    await until(() => !isAlive(pid));
    assert.notEqual(await p.pidOf(file), pid);
    assert.deepEqual([p.passedOver(), p.kept().length], ['it had died', 1]);
  },
  seesDeaths,
);

withKeeping(
  'stopped ones are passed over, and killed',
  async (p) => {
    const file = p.module();
    await p.pidOf(file, { numWorkers: 3 });
    const stopped = p.kept();
    for (const pid of stopped) process.kill(pid, 'SIGSTOP');
    assert.ok(!stopped.includes(await p.pidOf(file, { numWorkers: 3 })));
    assert.equal(p.passedOver(), 'it did not answer');
    await until(() => !stopped.some(isAlive));
  },
  onLinux,
);

for (const kind of ['stamps', 'worker']) {
  withKeeping(`a damaged .${kind} file costs only its worker`, async (p) => {
    const file = p.module();
    const pid = await p.pidOf(file);
    const name = fs.readdirSync(folder).find((it) => it.endsWith(kind));
    fs.writeFileSync(path.join(folder, name), '{');
    assert.notEqual(await p.pidOf(file), pid);
    // Without its record, the worker would stay until its time is up.
    if (kind === 'worker') process.kill(pid);
  });
}

withKeeping(
  'a taken worker dies with its parent, and so do the programs that it has started',
  async (p) => {
    const file = p.module(`exports.run = () => {
    log(require('child_process').spawn('sleep', ['100']).pid);
    for (;;);
  };`);
    const farm = `const farm = new (require('@x/soft-assert').Worker)(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1 });`;
    await p.run(`${farm} farm.end();`);
    const [pid] = p.kept();
    const { child } = p.run(`${farm} farm.run();`);
    await until(() => p.logged().length > 0);
    assert.deepEqual(p.kept(), []);
    child.kill('SIGINT');
    await until(() => !isAlive(pid) && !isAlive(p.logged()[0]));
  },
  onLinux,
);

withKeeping('their number is bounded, and the oldest leave', async (p) => {
  const limit = Math.max(8, 2 * os.availableParallelism());
  const file = p.module();
  const pids = [];
  for (const RUN of range(limit + 2))
    pids.push(await p.pidOf(file, { forkOptions: { env: { ...process.env, RUN } } }));
  const kept = p.kept();
  assert.ok(kept.length >= 8 && kept.length <= limit, `${kept.length} are kept`);
  assert.deepEqual(
    kept,
    pids.slice(-kept.length).sort((a, b) => a - b),
  );
  assert.match(p.notKept(), /^at most \d+ workers/);
  if (!seesDeaths.skip) await until(() => !pids.slice(0, 2).some(isAlive));
});

withKeeping(
  'a folder that others can reach is not used',
  async (p) => {
    const open = path.dirname(p.write('open/a', ''));
    fs.chmodSync(open, 0o755);
    fs.symlinkSync(folder, p.path('link'));
    for (const [dir, problem] of [
      [open, /other users have access/],
      [p.path('link'), /it is a link/],
    ]) {
      const env = { SOFT_ASSERT_WORKERS_DIR: dir };
      assert.equal((await p.run(`${p.construct()}.end()`, { env })).status, 0);
      const { status, stderr } = command([], { env });
      assert.equal(status, 1);
      assert.match(stderr, problem);
    }
    assert.deepEqual([fs.readdirSync(open), p.kept()], [['a'], []]);
  },
  withSignals,
);

withKeeping(
  'the folder is made private, and holds no value of a variable',
  async (p) => {
    const env = { SOFT_ASSERT_WORKERS_DIR: path.join(folder, 'new'), TOKEN: 'hunter2' };
    await p.run(`${p.construct()}.end()`, { env });
    const files = fs
      .readdirSync(env.SOFT_ASSERT_WORKERS_DIR)
      .filter((it) => !it.endsWith('.socket'));
    const stored = files
      .map((it) => fs.readFileSync(path.join(env.SOFT_ASSERT_WORKERS_DIR, it)))
      .join();
    const { mode } = fs.statSync(env.SOFT_ASSERT_WORKERS_DIR);
    assert.equal(command(['stop'], { env }).stdout, 'Stopped 1 worker.\n');
    fs.rmSync(env.SOFT_ASSERT_WORKERS_DIR, { recursive: true });
    assert.deepEqual(
      [mode & 0o777, /TOKEN/.test(stored), /hunter2/.test(stored)],
      [0o700, true, false],
    );
  },
  withSignals,
);

withKeeping(
  'soft-assert-workers lists them, says why one was passed over, and stops them',
  async (p) => {
    assert.equal(command().stdout, 'No workers are kept.\n');
    const file = p.module(
      `process.on('exit', () => log('exit')); process.on('exit', () => { for (;;); });`,
    );
    const options = { forkOptions: { env: { ...process.env, EXTRA: 1 } } };
    const pids = [await p.pidOf(file), await p.pidOf(file, options), await p.pidOf(file, options)];
    const lines = command().stdout.split('\n');
    assert.match(lines[0], /^PID +MEMORY +AGE +RUNS +LEAVES IN +MODULE$/);
    assert.match(lines[1], new RegExp(`^${pids[1]} +\\d+ MiB +\\d+ s +2 +\\d+ (s|min) +\\S`));
    assert.ok(lines[2].startsWith(`${pids[0]} `) && lines[2].endsWith(file));
    assert.match(
      lines.slice(4).join('\n'),
      /^Last passed over, \d+ s ago: .*\n.*differs in the variable EXTRA\n$/,
    );
    assert.equal(command(['stop']).stdout, 'Stopped 2 workers.\n');
    assert.equal(command().stdout, 'No workers are kept.\n');
    assert.deepEqual([p.kept(), p.logged()], [[], ['exit', 'exit']]);
    if (!seesDeaths.skip) await until(() => !pids.some(isAlive));
    assert.deepEqual([command(['--help']).status, command(['kill']).status], [0, 2]);
  },
  notUnder('qemu', 'is too slow for the time that exit listeners get'),
);
