'use strict';

const assert = require('node:assert/strict');
const { sync } = require('../..');
const {
  blockUntil,
  everywhere,
  inBoth,
  inProcesses,
  isWindows,
  range,
  rejection,
  sleep,
  thrown,
  until,
  withSignals,
} = require('../support/farm');

const DEATHS = `
  exports.exit = (code) => { log('run'); console.error('last words'); process.exit(code); };
  exports.signal = (name) => { log('run'); process.kill(process.pid, name); return sleep(20_000); };
  exports.uncaught = () => new Promise(() => setTimeout(() => { throw Object.assign(new RangeError('the reason'), { n: 1 }); }));
  exports.unhandled = () => new Promise(() => void Promise.reject(new RangeError('the reason')));
  exports.hog = () => { log('run'); for (const all = []; ; ) all.push(new Array(1e5).fill(0.5)); };
`;

everywhere('a crash is retried, and then names the method, the exit code and stderr', async (p) => {
  const farm = p.farm(DEATHS, { maxRetries: 2 });
  const [error] = await Promise.all([rejection(farm.exit(7)), farm.note('x'), farm.note('y')]);
  assert.deepEqual(p.logged(), ['run', 'run', 'run', 'x', 'y']);
  const text = 'Jest worker encountered 3 child process exceptions, exceeding retry limit';
  assert.equal(error.message, p.threads ? 'Call retries were exceeded' : text);
  assert.deepEqual(
    { ...error },
    {
      code: 'ERR_WORKER_CRASHED',
      type: 'WorkerError',
      method: 'exit',
      exitCode: 7,
      signal: null,
      stderr: 'last words\n',
    },
  );
  assert.match(error.stack, /exit\(\): exit code 7[^]*last words/);
});

everywhere('a retry gets the same arguments, after setup, and can succeed', async (p) => {
  const farm = p.farm(`exports.setup = () => log('setup');
    exports.flaky = (value) => (fs.readFileSync(LOG, 'utf8').includes('died') ? value : (log('died'), process.exit(1)));`);
  const value = { n: 1 };
  const call = farm.flaky(value);
  value.n = 2;
  assert.deepEqual([await call, p.logged()], [{ n: 1 }, ['setup', 'died', 'setup']]);
});

everywhere('an exit with code 0 is not retried', async (p) => {
  const farm = p.farm(DEATHS);
  const error = await rejection(farm.exit(0));
  assert.match(
    error.message,
    p.threads
      ? /thread exited unexpectedly/
      : /\(pid=\d+\) crashed for an unknown reason: exitCode=0/,
  );
  assert.deepEqual(
    [error.code, p.logged(), await farm.echo(1)],
    ['ERR_WORKER_CRASHED', ['run'], 1],
  );
});

inProcesses(
  'a signal is not retried, and is named',
  async (p) => {
    const farm = p.farm(DEATHS);
    const signals = ['SIGKILL', 'SIGTERM', 'SIGHUP', 'SIGINT'];
    const errors = await Promise.all(signals.map((name) => rejection(farm.signal(name))));
    assert.deepEqual([errors.map((error) => error.signal), p.logged().length], [signals, 4]);
    assert.match(
      errors[0].message,
      /was terminated by another process: signal=SIGKILL, exitCode=null/,
    );
  },
  withSignals,
);

inProcesses(
  'on Windows a kill from outside is exit code 1, and is retried',
  async (p) => {
    const error = await rejection(p.farm(DEATHS, { maxRetries: 1 }).signal('SIGKILL'));
    assert.deepEqual([error.exitCode, error.signal, p.logged()], [1, null, ['run', 'run']]);
  },
  { skip: !isWindows && 'needs Windows' },
);

inProcesses(
  "Windows's exit codes have no sign, as in Node",
  async (p) => {
    const farm = p.farm(DEATHS, { maxRetries: 0 });
    const ACCESS_VIOLATION = 0xc0000005;
    assert.equal((await rejection(farm.exit(ACCESS_VIOLATION | 0))).exitCode, ACCESS_VIOLATION);
    assert.equal(thrown(() => sync(farm).exit(ACCESS_VIOLATION | 0)).exitCode, ACCESS_VIOLATION);
  },
  { skip: !isWindows && 'needs Windows' },
);

everywhere('an uncaught error or rejection is the cause', async (p) => {
  const farm = p.farm(DEATHS, { maxRetries: 0 });
  for (const call of [farm.uncaught, farm.unhandled]) {
    const { cause, stack } = await rejection(call());
    assert.ok(cause instanceof RangeError);
    assert.match(stack, /Caused by: RangeError: the reason/);
  }
});

everywhere('an uncaught error that the worker handles is not blamed later', async (p) => {
  const source = `${DEATHS} exports.survive = () => {
    // Not once: in a thread, some builds of Node raise the error twice.
    process.on('uncaughtException', () => {});
    setTimeout(() => { throw new Error('handled'); });
    return sleep(30);
  };`;
  const farm = p.farm(source, { maxRetries: 0 });
  await farm.survive();
  assert.equal((await rejection(farm.exit(1))).cause, undefined);
});

inBoth('running out of heap is reported as that, and not retried', async (p) => {
  const limit = p.threads
    ? { resourceLimits: { maxOldGenerationSizeMb: 32 } }
    : { forkOptions: { execArgv: ['--max-old-space-size=32'] } };
  const farm = p.farm(DEATHS, limit);
  const [error, next] = await Promise.all([rejection(farm.hog()), farm.echo(1)]);
  assert.deepEqual(
    [error.code, error.message, p.logged(), next],
    ['ERR_WORKER_OUT_OF_MEMORY', 'Jest worker ran out of memory and crashed', ['run'], 1],
  );
});

inProcesses('death halfway through a result fails that call only', async (p) => {
  const farm = p.farm(
    `exports.big = () => (setImmediate(() => log(process.pid)), Buffer.alloc(2e7, 1));`,
    { maxRetries: 0 },
  );
  const calls = [rejection(farm.big()), ...range(5).map((i) => farm.echo(i))];
  assert.ok(blockUntil(() => p.logged().length > 0));
  process.kill(Number(p.logged()[0]), 'SIGKILL');
  const [error, ...rest] = await Promise.all(calls);
  assert.deepEqual([error.signal ?? error.exitCode, rest], [isWindows ? 1 : 'SIGKILL', range(5)]);
});

inBoth('results sent before a death are kept', async (p) => {
  const farm = p.farm(DEATHS, { maxRetries: 0 });
  const calls = [...range(50).map((i) => farm.echo(i)), rejection(farm.exit(1)).then(() => 50)];
  blockUntil(() => p.logged().length > 0);
  assert.deepEqual(await Promise.all(calls), range(51));
});

everywhere('a death between calls costs nothing', async (p) => {
  const source = `exports.later = () => void setTimeout(() => (log('bye'), process.exit(1)), 20);`;
  const farm = p.farm(source, { maxRetries: 0 });
  await farm.later();
  await until(() => p.logged().length);
  assert.equal(await farm.echo(1), 1);
});

inProcesses("a worker's own child, holding its output open, delays nothing", async (p) => {
  const source = `exports.go = () => {
    log(require('node:child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 60_000)'], { stdio: 'inherit' }).pid);
    process.exit(0);
  };`;
  const farm = p.farm(source);
  const done = rejection(farm.go()).then(() => farm.end());
  const outcome = await Promise.race([done, sleep(30_000, 'late', { ref: false })]);
  process.kill(Number(p.logged()[0]));
  assert.deepEqual(outcome, { forceExited: false });
});
