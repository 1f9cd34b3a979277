'use strict';
// A worker's way from one farm to the next, and which workers do not go that way.

const assert = require('node:assert/strict');
const { text } = require('node:stream/consumers');
const { broadcast, sync, withOptions, Worker } = require('../..');
const { isAlive, rejection, seesDeaths, thrown, until, withSignals } = require('../support/farm');
const { KEEP_WARM, withKeeping } = require('../support/kept');

const HOOKS = `let calls = 0;
  exports.setup = (name) => log('setup ' + name);
  exports.teardown = () => log('teardown');
  exports.get = () => [process.pid, ++calls];`;

withKeeping("the next farm gets the worker, its module's state, and new setupArgs", async (p) => {
  const file = p.module(`log('load'); ${HOOKS}`);
  const get = (name) => p.session(file, (farm) => farm.get(), { setupArgs: [name] });
  const [pid] = await get('a');
  assert.deepEqual(p.kept(), [pid]);
  assert.deepEqual(
    [await get('b'), await get('c')],
    [2, 3].map((calls) => [pid, calls]),
  );
  const hooks = ['a', 'b', 'c'].flatMap((name) => [`setup ${name}`, 'teardown']);
  assert.deepEqual(p.logged(), ['load', ...hooks]);
});

withKeeping('nothing is kept by default, or with 0', async (p) => {
  for (const keepWarm of [undefined, 0]) await p.pidOf(p.module(), { keepWarm });
  assert.deepEqual(p.kept(), []);
});

withKeeping('a farm starts the workers that it lacks, and each keeps its number', async (p) => {
  const file = p.module(`const id = process.env.JEST_WORKER_ID;
    exports.get = () => [id, process.pid];`);
  const run = (numWorkers) => p.session(file, (farm) => broadcast(farm).get(), { numWorkers });
  const [two, three, one] = [await run(2), await run(3), await run(1)];
  assert.deepEqual(
    three.map(([id]) => id),
    ['1', '2', '3'],
  );
  assert.deepEqual([three.slice(0, 2), one, p.kept().length], [two, [two[0]], 3]);
});

withKeeping('farms at the same time never share a worker', async (p) => {
  const file = p.module();
  const program = `const farm = new Worker(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1 });
    const pid = await farm.pid();
    await farm.hold('together');
    console.log(parseInt(pid));
    await farm.end();`;
  p.release('together');
  const kept = await p.program(program);
  require('node:fs').rmSync(`${p.log}.together`);
  const runs = Promise.all([1, 2, 3].map(() => p.program(program)));
  await until(() => p.logged().length === 4);
  p.release('together');
  const pids = await runs;
  assert.equal(new Set(pids).size, 3);
  assert.ok(pids.includes(kept));
});

for (const ending of ['', 'process.exit(0);']) {
  withKeeping(`an unref farm's workers are kept at exit, used or not: ${ending}`, async (p) => {
    const options = JSON.stringify({ keepWarm: KEEP_WARM, numWorkers: 1, unref: true });
    const farm = `const farm = new Worker(${JSON.stringify(p.module(HOOKS))}, ${options});`;
    const use = `${farm} console.log(sync(farm).get().join()); ${ending}`;
    const pid = parseInt(await p.program(use));
    await p.program(`${farm} ${ending}`);
    assert.equal(await p.program(use), `${pid},2`);
    assert.deepEqual(p.logged(), ['setup undefined', 'teardown', 'setup undefined', 'teardown']);
  });
}

withKeeping(
  'a parent that takes a worker does not load the module to find its methods',
  async (p) => {
    const file = p.module(
      `if (!process.env.JEST_WORKER_ID) { log('parent'); exports.seen = () => {}; }`,
    );
    const program = `const farm = new Worker(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1 });
    console.log(Object.keys(farm).join());
    await farm.end();`;
    const first = await p.program(program);
    assert.match(first, /seen/);
    assert.deepEqual([await p.program(program), await p.program(program)], [first, first]);
    assert.deepEqual(p.logged(), ['parent']);
  },
);

withKeeping("each run gets its own output, and none of another's", async (p) => {
  const file = p.module(`exports.teardown = () => console.log('bye');
    exports.run = (word) => { console.log(word); fs.writeSync(2, word); return process.pid; };`);
  const run = async (word) => {
    let printed;
    const pid = await p.session(file, (farm) => {
      printed = Promise.all([text(farm.getStdout()), text(farm.getStderr())]);
      return farm.run(word);
    });
    assert.deepEqual(await printed, [`${word}\nbye\n`, word]);
    return pid;
  };
  assert.equal(new Set([await run('a'), await run('b'), await run('c')]).size, 1);
});

withKeeping(
  "with 'inherit', output reaches each run's own stdout, which then closes",
  async (p) => {
    const file = p.module(`exports.run = (word) => console.log(word, process.pid);`);
    const run = (word, stdio) =>
      p.program(`const options = { keepWarm: ${KEEP_WARM}, numWorkers: 1, forkOptions: { stdio: '${stdio}' } };
      const farm = new Worker(${JSON.stringify(file)}, options);
      await farm.run('${word}');
      await farm.end();`);
    const printed = [
      await run('a', 'inherit'),
      await run('b', 'ignore'),
      await run('c', 'inherit'),
    ];
    const [pid] = p.kept();
    assert.deepEqual(printed, [`a ${pid}`, '', `c ${pid}`]);
  },
);

withKeeping(
  'a worker leaves when it has been unused for keepWarm, and runs its exit listeners',
  async (p) => {
    const file = p.module(`process.on('exit', () => log(process.cwd()));`);
    const pid = await p.pidOf(file);
    assert.equal(await p.pidOf(file, { keepWarm: 300 }), pid);
    await until(() => !isAlive(pid));
    assert.deepEqual([p.kept(), p.logged()], [[], [p.dir]]);
  },
  seesDeaths,
);

const UNFIT = {
  'has a timer': [
    'setInterval(() => {}, 1000)',
    /did not finish in time/,
    { workerGracefulExitTimeout: 300 },
  ],
  'has an unreferenced server': [
    `new Promise((resolve) => require('net').createServer().listen(0, '127.0.0.1', resolve).unref())`,
    /left a server/,
  ],
  'has an unreferenced child': [
    `require('child_process').spawn(process.execPath, ['-e', 'setTimeout(() => {}, 5000)'], { stdio: 'ignore', cwd: require('os').tmpdir() }).unref()`,
    /left a child process/,
  ],
  'has an unreferenced thread': [
    `new (require('worker_threads').Worker)('setInterval(() => {}, 1000)', { eval: true }).unref()`,
    /left a thread/,
  ],
  'has an unreferenced watcher': ['fs.watch(__dirname).unref()', /left a file watcher/],
  'has changed its folder': [`process.chdir('..')`, /working folder/],
  'fails in teardown': ['exports.teardown = () => { throw new Error(); }', /teardown has failed/],
  'grows past idleMemoryLimit in teardown': [
    'exports.teardown = () => { exports.held = new Array(2e7).fill(0.5); }',
    /idleMemoryLimit/,
    { idleMemoryLimit: 1e8 },
  ],
  'has used half of its heap': [
    'exports.held = new Array(2.2e7).fill(0.5)',
    /half of its limit/,
    { forkOptions: { execArgv: ['--max-old-space-size=250', '--max-semi-space-size=1'] } },
  ],
  'could fail a soft check at exit': [
    `require('@x/soft-assert').soft(() => {}); process.on('exit', () => {})`,
    /exit listener/,
  ],
};
for (const [name, [code, reason, options]] of Object.entries(UNFIT)) {
  withKeeping(`a worker that ${name} is not kept`, async (p) => {
    const file = p.module(
      `exports.run = async () => { await eval(${JSON.stringify(code)}); return process.pid; };`,
    );
    const pid = await p.session(file, (farm) => farm.run(), options);
    assert.deepEqual(p.kept(), []);
    assert.match(p.notKept(), reason);
    if (!seesDeaths.skip) await until(() => !isAlive(pid));
  });
}

withKeeping(
  'nor is one that crashed, timed out, could not start or was idle too long',
  async (p) => {
    const file = p.module(`exports.run = (code) => eval(code);`);
    await p.session(file, (farm) => rejection(farm.run('process.exit(0)')));
    await p.session(file, (farm) => rejection(withOptions(farm, { timeout: 50 }).run('for (;;);')));
    await p.session(file, (farm) => farm.run('1'), { idleMemoryLimit: 2 });
    await p.session(p.module('throw new Error()'), (farm) => rejection(farm.pid()));
    await p.session(p.module('exports.setup = () => { throw 1; }'), (farm) =>
      rejection(farm.pid()),
    );
    const onExit = p.module(`process.on('exit', () => log('exit'));`);
    await p.session(onExit, (farm) => farm.pid().then(() => until(() => p.logged().length > 0)), {
      idleTimeout: 10,
    });
    assert.deepEqual(p.kept(), []);
  },
);

withKeeping('a worker is kept after work that its teardown or beforeExit has begun', async (p) => {
  const file = p.module(`exports.teardown = () => {
    setTimeout(() => log('timer'), 50);
    process.once('beforeExit', () => setTimeout(() => log('beforeExit'), 50));
  };`);
  const pid = await p.pidOf(file);
  assert.deepEqual([p.logged(), p.kept()], [['timer', 'beforeExit'], [pid]]);
});

withKeeping(
  'a soft failure that is left at the end fails that run, and not the next',
  async (p) => {
    const file = p.module(`const { SoftAssert } = require('@x/soft-assert');
    const own = new SoftAssert();
    exports.run = (fails) => { own.soft(() => require('assert').ok(!fails, 'left over')); return process.pid; };`);
    const run = (fails) =>
      p.run(`const { Worker } = require('@x/soft-assert');
      const farm = new Worker(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1 });
      farm.run(${fails}).then(console.log).then(() => farm.end());`);
    const runs = [await run(false), await run(true), await run(false)];
    assert.deepEqual(
      runs.map(({ status }) => status),
      [0, 1, 0],
    );
    assert.match(runs[1].stderr, /left over/);
    assert.equal(new Set(runs.map(({ stdout }) => stdout)).size, 1);
  },
);

for (const [name, code, expected] of [
  ['a fault', `process.kill(process.pid, 'SIGSEGV')`, 'SIGSEGV'],
  ['an abort, despite a listener', `process.on('SIGABRT', () => {}); process.abort()`, 'SIGABRT'],
  [
    'a signal whose listener has gone',
    `process.once('SIGTERM', () => process.kill(process.pid, 'SIGTERM')); process.kill(process.pid, 'SIGTERM')`,
    'SIGTERM',
  ],
  [
    'a kill after a signal that it survived',
    `process.on('SIGHUP', () => setTimeout(process.kill, 50, process.pid, 'SIGKILL')); process.kill(process.pid, 'SIGHUP')`,
    'SIGKILL',
  ],
  [
    'a code that an exit listener has set',
    `process.on('exit', () => (process.exitCode = 9)); process.exit(1)`,
    9,
  ],
]) {
  withKeeping(
    `a taken worker of another parent reports ${name}`,
    async (p) => {
      const file = p.module(`exports.run = () => { ${code}; return sleep(20_000); };`);
      const farm = `const farm = new Worker(${JSON.stringify(file)}, { keepWarm: ${KEEP_WARM}, numWorkers: 1, maxRetries: 0 });
      console.log(await farm.pid());`;
      const pid = await p.program(`${farm} await farm.end();`);
      const printed = await p.program(`${farm}
      await farm.run().catch((error) => console.log(String(error.signal ?? error.exitCode)));
      await farm.end();`);
      assert.equal(printed, `${pid}\n${expected}`);
    },
    withSignals,
  );
}

withKeeping('a blocking call can take a worker', async (p) => {
  const file = p.module();
  const pid = await p.pidOf(file);
  assert.equal(parseInt(await p.session(file, (farm) => sync(farm).pid(), { minWorkers: 0 })), pid);
});

withKeeping('bad options are refused', async (p) => {
  for (const [options, message] of [
    [
      { keepWarm: 1000, enableWorkerThreads: true },
      /keepWarm cannot be used with enableWorkerThreads/,
    ],
    ...[-1, NaN, Infinity, '1000', true].map((keepWarm) => [
      { keepWarm },
      /keepWarm must be a finite number/,
    ]),
    ...['a.json', [1], [''], ['src/**'], [new URL('data:,')]].map((keepWarmFiles) => [
      { keepWarmFiles },
      /keepWarmFiles must be an array/,
    ]),
  ]) {
    const error = thrown(() => new Worker(p.module(), options));
    assert.deepEqual([error.name, error.code], ['TypeError', 'ERR_INVALID_OPTION']);
    assert.match(error.message, message);
  }
});
