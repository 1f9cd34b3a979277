'use strict';
// An option that will have no effect gets a warning, and what tools pass to jest-worker gets none.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { SHARE_ENV } = require('node:worker_threads');
const { withOptions } = require('../..');
const { resolveSettings } = require('../../dist/farm/settings');
const { inBoth, inProcesses, inThreads, onLinux, warnings } = require('../support/farm');

/** Returns a function that runs `act`, and returns the warnings that this added. */
function recorder(t) {
  const all = warnings(t);
  return (act) => {
    const { length } = all('ERR_INVALID_OPTION');
    act();
    return all('ERR_INVALID_OPTION').slice(length);
  };
}

function farmWarnings(t) {
  const during = recorder(t);
  return (options) => during(() => resolveSettings(__filename, options));
}

/** Returns options that have a value at a path such as `forkOptions.env`. */
const at = (path) => path.split('.').reduceRight((value, name) => ({ [name]: value }), 7);

test("a near miss among a farm's options names the option that was meant", (t) => {
  const warningsFor = farmWarnings(t);
  for (const [written, meant] of Object.entries({
    timeout: 'taskTimeout',
    timeoutMs: 'taskTimeout',
    tasktimeout: 'taskTimeout',
    task_timeout: 'taskTimeout',
    taskTimout: 'taskTimeout',
    numWrokers: 'numWorkers',
    maxRetrys: 'maxRetries',
    maxRetry: 'maxRetries',
    retry: 'maxRetries',
    enabledWorkerThread: 'enableWorkerThreads',
    workerPool: 'WorkerPool',
    maxWorkers: 'numWorkers',
    maxThread: 'numWorkers',
    minThreads: 'minWorkers',
    maxQueueSize: 'maxQueue',
    closeTimeout: 'workerGracefulExitTimeout',
    maxMemoryLimitBeforeRecycle: 'idleMemoryLimit',
    env: 'forkOptions.env',
    execArgv: 'forkOptions.execArgv',
    maxOldGenerationSizeMb: 'resourceLimits.maxOldGenerationSizeMb',
    onMessage: 'onMessage, which is an option of withOptions()',
    'forkOptions.execArgs': 'forkOptions.execArgv',
    'forkOptions.maxRetries': 'maxRetries',
    'resourceLimits.maxOldSpaceSizeMb': 'resourceLimits.maxOldGenerationSizeMb',
    'resourceLimits.stackSize': 'resourceLimits.stackSizeMb',
  })) {
    assert.deepEqual(warningsFor({ enableWorkerThreads: true, numWorkers: 1, ...at(written) }), [
      `new Worker() ignores the option ${written}. Did you mean ${meant}?`,
    ]);
  }
});

inProcesses(
  "a near miss among a call's options is warned of once, and refuses nothing",
  async (p, t) => {
    const during = recorder(t);
    const farm = p.farm();
    for (const [written, meant] of Object.entries({
      taskTimeout: 'timeout',
      timeOut: 'timeout',
      singal: 'signal',
      transferList: 'transfer',
      on: 'onMessage',
      maxRetries: 'maxRetries, which is an option of new Worker()',
    })) {
      const calls = [];
      const call = () => calls.push(withOptions(farm, at(written)).echo(1));
      assert.deepEqual(
        [during(call), during(call), await Promise.all(calls)],
        [[`withOptions() ignores the option ${written}. Did you mean ${meant}?`], [], [1, 1]],
      );
    }
    const { signal } = new AbortController();
    assert.match(during(() => withOptions(farm, signal)).join(), /^[^,]*Did you mean signal\?$/);
  },
);

test('what tools pass gets no warning, with either kind of worker', (t) => {
  const warningsFor = farmWarnings(t);
  const heap = '--max-old-space-size=300';
  for (const options of [
    // These three are from Jest, Metro and Metro's file map.
    { forkOptions: { serialization: 'json', stdio: 'pipe' }, idleMemoryLimit: undefined },
    { forkOptions: { env: { ...process.env, FORCE_COLOR: 1 } } },
    { forkOptions: { execArgv: [] }, resourceLimits: {} },
    // A wrapper may hand on its own options, or leave one in place that it has translated.
    { logger: console, name: 'a', onActivity() {}, workerId: 1, workerPath: '/a', retry: null },
    { maxWorkers: 2, numWorkers: 2, cwd: '.', forkOptions: { cwd: '.' }, workers: undefined },
    { forkOptions: { execArgv: [heap] }, resourceLimits: { maxOldGenerationSizeMb: 300 } },
    { forkOptions: { stdio: 'inherit', stdout: false, stderr: false } },
    { WorkerPool: class {}, forkOptions: { retries: 1 }, resourceLimits: { stackSizeMb: 1 } },
  ]) {
    for (const enableWorkerThreads of [false, true]) {
      assert.deepEqual(warningsFor({ ...options, enableWorkerThreads }), []);
    }
  }
});

test('an option that the kind of worker cannot obey is named', (t) => {
  const warningsFor = farmWarnings(t);
  const resourceLimits = { stackSizeMb: 8 };
  for (const [enableWorkerThreads, options, expected] of [
    [false, { forkOptions: { workerData: 0 } }, /^forkOptions.workerData has no effect/],
    [false, { forkOptions: { argv: ['a'] } }, /^forkOptions.argv has no effect/],
    [false, { forkOptions: { env: SHARE_ENV } }, /^forkOptions.env is SHARE_ENV/],
    [false, { forkOptions: { stdout: false } }, /^forkOptions.stdout .*'inherit'/],
    [true, { forkOptions: { cwd: '..' } }, /^forkOptions.cwd has no effect: it is for processes/],
    [true, { forkOptions: { execPath: '/bun' } }, /^forkOptions.execPath has no effect/],
    [true, { forkOptions: { stdio: [0, 1, 2] } }, /^forkOptions.stdio .* forkOptions.stdout/],
    [
      false,
      {
        resourceLimits: { maxOldGenerationSizeMb: 64 },
        forkOptions: { execArgv: ['--max-semi-space-size=8'] },
      },
      /^resourceLimits has no effect: it is for threads/,
    ],
    [
      true,
      { resourceLimits, forkOptions: { env: { NODE_OPTIONS: '--max-old-space-size=98' } } },
      /--max-old-space-size=98 in forkOptions has no effect on threads/,
    ],
    [true, { resourceLimits, forkOptions: { resourceLimits: {} } }, /stackSizeMb .* replaces it/],
    [
      true,
      { forkOptions: { env: { NODE_OPTIONS: '--max-old-space-size=99' } } },
      /--max-old-space-size=99 in forkOptions has no effect on threads/,
    ],
    [
      false,
      {
        forkOptions: { execArgv: ['--max-old-space-size=99', '--max-old-space-size-percentage=5'] },
      },
      /--max-old-space-size=99 .* --max-old-space-size-percentage=5 overrides it/,
    ],
  ]) {
    const [message, ...others] = warningsFor({ ...options, enableWorkerThreads });
    assert.match(message, expected);
    assert.deepEqual(others, []);
  }
});

inThreads("a limit is warned of exactly when a Node flag changes the thread's heap", async (p) => {
  const resourceLimits = {
    maxOldGenerationSizeMb: 100,
    maxYoungGenerationSizeMb: 12,
    stackSizeMb: 2,
  };
  const source =
    "exports.heap = () => require('v8').getHeapStatistics().heap_size_limit / 2 ** 20;";
  const program = p.file(`const farm = ${p.construct(source, { resourceLimits })};
    farm.heap().then(console.log).then(() => farm.end());`);
  const hasPercentage = process.allowedNodeEnvironmentFlags.has('--max-old-space-size-percentage');
  for (const [flags, variable, expected] of [
    [['--stack-size=500', '--max-old-space-size=100'], '', []],
    [['--max-old-space-size=0'], '--max-old-space-size=500', []],
    [[], '--title="not --max-old-space-size=500"', []],
    [['--max-old-space-size=500'], '', ['Old --max-old-space-size=500']],
    [[], '--no-deprecation  "--max_semi_space_size=32"', ['Young --max-semi-space-size=32']],
    [['--max-heap-size=700'], '', ['Old --max-heap-size=700', 'Young --max-heap-size=700']],
    ...(hasPercentage
      ? [[[], '--max-old-space-size-percentage 50', ['Old --max-old-space-size-percentage=50']]]
      : []),
  ]) {
    const env = { NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} ${variable}` };
    const { stdout, stderr } = await p.node([...flags, program], { env });
    const warned = stderr.matchAll(/ERR_INVALID_OPTION.*Limits\.max(Old|Young).* flag (\S+),/g);
    assert.deepEqual(
      [Array.from(warned, ([, limit, flag]) => `${limit} ${flag}`), Number(stdout) === 112],
      [expected, expected.length === 0],
    );
  }
});

inThreads(
  'only the NODE_OPTIONS that the process started with override a limit',
  async (p) => {
    const flag = '--max-old-space-size=500';
    const isWarned = async (atStart, later) => {
      const farm = p.construct('', { resourceLimits: { maxOldGenerationSizeMb: 100 } });
      const program = `process.env.NODE_OPTIONS = '${later}'; ${farm}.end();`;
      const { stderr } = await p.run(program, { env: { NODE_OPTIONS: atStart } });
      return stderr.includes('ERR_INVALID_OPTION');
    };
    assert.deepEqual([await isWarned('', flag), await isWarned(flag, '')], [false, true]);
  },
  onLinux,
);

inBoth('null and undefined leave a default in place, also inside forkOptions', async (p) => {
  for (const unset of [null, undefined]) {
    const all = (names) => Object.fromEntries(names.split(' ').map((name) => [name, unset]));
    const farm = p.farm('exports.say = console.log;', {
      ...all('computeWorkerKey exposedMethods idleMemoryLimit idleTimeout maxQueue maxRetries'),
      ...all('minWorkers setupArgs setupTimeout taskQueue taskTimeout unref WorkerPool'),
      forkOptions: all('argv cwd env execArgv name resourceLimits signal stdio stdout timeout'),
    });
    const printed = farm.getStdout().toArray();
    await farm.say('a');
    await farm.end();
    assert.equal((await printed).join(''), 'a\n');
  }
});
