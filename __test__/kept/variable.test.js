'use strict';
// SOFT_ASSERT_KEEP_WARM, for farms whose code the user does not own.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { withSignals } = require('../support/farm');
const { KEEP_WARM, withKeeping } = require('../support/kept');

const ON = { SOFT_ASSERT_KEEP_WARM: String(KEEP_WARM) };

/** Resolves with `pid/threadId` of the worker of a farm whose options are the source text `options`. */
const idWith = (p, file, options, env = ON) =>
  p.program(
    `const farm = new Worker(${JSON.stringify(file)}, { numWorkers: 1, ${options} });
    console.log(await farm.pid());
    await farm.end();`,
    { env },
  );

withKeeping('it is the default, and gives processes to a farm that asks for threads', async (p) => {
  const file = p.module();
  const id = await idWith(p, file, '');
  assert.equal(await idWith(p, file, 'enableWorkerThreads: true, resourceLimits: {}'), id);
  assert.notEqual(await idWith(p, file, 'keepWarm: 0'), id);
  assert.deepEqual(p.kept(), [parseInt(id)]);
});

for (const [name, option] of Object.entries({
  resourceLimits: 'resourceLimits: { maxOldGenerationSizeMb: 500 }',
  'forkOptions.workerData': 'forkOptions: { workerData: 0 }',
  'forkOptions.env': `forkOptions: { env: require('worker_threads').SHARE_ENV }`,
  setupArgs: 'setupArgs: [{ shared: new Int32Array(new SharedArrayBuffer(4)) }]',
})) {
  withKeeping(`a farm with threads and ${name} keeps its threads`, async (p) => {
    assert.doesNotMatch(
      await idWith(p, p.module(), `enableWorkerThreads: true, ${option}`),
      /\/0$/,
    );
    assert.deepEqual([p.kept(), p.notKept()], [[], `its ${name} needs threads`]);
  });
}

withKeeping(
  'threads that become processes still get clones, under an old jest-worker',
  async (p) => {
    p.write('node_modules/old-tool/package.json', { dependencies: { 'jest-worker': '^27.0.0' } });
    const file = p.write('node_modules/old-tool/worker.js', 'exports.echo = (value) => value;');
    const printed = await p.program(
      `const farm = new Worker(${JSON.stringify(file)}, { numWorkers: 1, enableWorkerThreads: true });
    console.log((await farm.echo(new Map())) instanceof Map);
    await farm.end();`,
      { env: ON },
    );
    assert.deepEqual([printed, p.kept().length], ['true', 1]);
  },
);

withKeeping(
  "Jest's own worker module is not kept, because its caches would be stale",
  async (p) => {
    const file = p.write(
      'node_modules/tool/jest-runner/build/testWorker.js',
      'exports.pid = () => 1;',
    );
    await idWith(p, file, '');
    assert.deepEqual(p.kept(), []);
    assert.match(p.notKept(), /@x\/soft-assert\/jest-runner/);
  },
);

withKeeping('a farm that cannot be kept runs as usual, and the reason is noted', async (p) => {
  for (const [options, env, reason] of [
    [`forkOptions: { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] }`, {}, /forkOptions.stdio/],
    ['forkOptions: { timeout: 60_000 }', {}, /forkOptions.timeout/],
    [`forkOptions: { execArgv: ['--cpu-prof'] }`, {}, /--cpu-prof/],
    ['', { NODE_V8_COVERAGE: p.path('coverage') }, /NODE_V8_COVERAGE/],
    ['idleMemoryLimit: 0', {}, /idleMemoryLimit/],
  ]) {
    assert.match(await idWith(p, p.module(), options, { ...ON, ...env }), /^\d+\/0$/);
    assert.deepEqual(p.kept(), []);
    assert.match(p.notKept(), reason);
  }
});

withKeeping('with a folder that cannot be made, threads stay threads', async (p) => {
  const env = { ...ON, SOFT_ASSERT_WORKERS_DIR: p.write('a file', '') };
  assert.match(await idWith(p, p.module(), 'enableWorkerThreads: true', env), /\/[1-9]/);
});

withKeeping(
  'a folder whose path is too long for a socket costs only the keeping',
  async (p) => {
    const env = { ...ON, SOFT_ASSERT_WORKERS_DIR: p.path('x'.repeat(120)) };
    const file = p.module();
    assert.notEqual(await idWith(p, file, '', env), await idWith(p, file, '', env));
    assert.deepEqual(fs.readdirSync(env.SOFT_ASSERT_WORKERS_DIR), ['not-kept.note']);
  },
  withSignals,
);

withKeeping('a bad value gets a warning, and keeps nothing', async (p) => {
  for (const [env, warning] of [
    [{ SOFT_ASSERT_KEEP_WARM: '10m' }, /SOFT_ASSERT_KEEP_WARM has no effect.*'10m'/],
    [{ ...ON, SOFT_ASSERT_KEEP_WARM_FILES: 'src/*.json' }, /SOFT_ASSERT_KEEP_WARM_FILES must list/],
  ]) {
    const farm = p.construct('', { keepWarm: undefined });
    const { status, stderr } = await p.run(`${farm}.end()`, { env });
    assert.deepEqual([status, p.kept()], [0, []]);
    assert.match(stderr, /ERR_INVALID_OPTION/);
    assert.match(stderr, warning);
  }
});
