'use strict';
// Nothing here lets the event loop turn between a worker's fault and the next call.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { text } = require('node:stream/consumers');
const { stats, sync, withOptions } = require('../..');
const {
  blockUntil,
  inBoth,
  inProcesses,
  inThreads,
  onLinux,
  range,
  thrown,
  until,
  withSignals,
} = require('../support/farm');

const FAULTS = `
  exports.exit = (code) => { log('ran'); console.error('last words'); process.exit(code); };
  exports.once = () => { if (!fs.existsSync(LOG)) exports.exit(1); return 'again'; };
  exports.uncaught = () => new Promise(() => setTimeout(() => { throw new Error('boom'); }));
  exports.hoard = () => { for (const all = []; ; ) all.push(new Array(1e5).fill(1)); };
  exports.loop = () => { for (;;); };
  exports.kill = () => process.kill(process.pid, 'SIGKILL');`;

inBoth('a death is retried or reported as for any call, and the next call is served', (p) => {
  const farm = p.farm(FAULTS, { maxRetries: 1 });
  const blocking = sync(farm);
  assert.equal(blocking.once(), 'again');
  const retried = thrown(() => blocking.exit(3));
  assert.deepEqual(
    [retried.code, retried.type, retried.exitCode, retried.stderr],
    ['ERR_WORKER_CRASHED', 'WorkerError', 3, 'last words\n'],
  );
  assert.equal(thrown(() => blocking.exit(0)).exitCode, 0);
  assert.equal(thrown(() => blocking.uncaught()).cause.message, 'boom');
  assert.deepEqual([blocking.echo(1), p.logged().length, stats(farm).retried], [1, 4, 3]);
});

inBoth('a worker that runs out of heap says so', (p) => {
  const limit = p.threads
    ? { resourceLimits: { maxOldGenerationSizeMb: 64 } }
    : { forkOptions: { execArgv: ['--max-old-space-size=64'] } };
  const blocking = sync(p.farm(FAULTS, limit));
  assert.deepEqual(
    [thrown(() => blocking.hoard()).code, blocking.echo(1)],
    ['ERR_WORKER_OUT_OF_MEMORY', 1],
  );
});

inProcesses(
  'a killed process is not retried, and leaves no zombie or descriptor',
  (p) => {
    const blocking = sync(p.farm(FAULTS));
    const descriptors = () => (blocking.echo(), fs.readdirSync('/proc/self/fd').length);
    const before = descriptors();
    for (let i = 0; i < 5; i++) {
      const pid = parseInt(blocking.pid());
      assert.equal(thrown(() => blocking.kill()).signal, 'SIGKILL');
      assert.ok(!fs.existsSync(`/proc/${pid}`));
    }
    assert.ok(blockUntil(() => descriptors() <= before));
  },
  onLinux,
);

inProcesses(
  'a worker that died while idle costs the next call nothing',
  (p) => {
    const blocking = sync(p.farm('', { maxRetries: 0 }));
    const pid = parseInt(blocking.pid());
    process.kill(pid, 'SIGKILL');
    assert.ok(blockUntil(() => /\) Z /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))));
    assert.equal(blocking.echo(1), 1);
  },
  onLinux,
);

inBoth('a loop meets its timeout, with the grace that it asked for', (p) => {
  const source = `${FAULTS} exports.listen = () => {
    require('@x/soft-assert').currentSignal().onabort = () => { log('heard'); exports.loop(); };
    return sleep(1e6);
  };`;
  const farm = p.farm(source, { taskTimeout: 100, workerGracefulExitTimeout: 500 });
  assert.equal(thrown(() => sync(farm).loop()).timeout, 100);
  assert.equal(thrown(() => sync(withOptions(farm, { timeout: 150 })).listen()).timeout, 150);
  assert.deepEqual(
    [sync(withOptions(farm, { timeout: Infinity })).echo(1), p.logged()],
    [1, ['heard']],
  );
});

inBoth('a worker that is stuck between calls is passed over', (p) => {
  const source = `exports.jam = () => { setTimeout(() => { log('jammed'); for (;;); }); return exports.id(); };`;
  const options = {
    numWorkers: 2,
    workerSchedulingPolicy: 'in-order',
    workerGracefulExitTimeout: 50,
  };
  const blocking = sync(p.farm(source, options));
  const jammed = blocking.jam();
  blockUntil(() => p.logged().length);
  assert.equal(blocking.id(), 3 - jammed);
});

inBoth('a worker that is recycled, and slow to leave, is replaced', (p) => {
  const options = { idleMemoryLimit: 0, workerGracefulExitTimeout: 100 };
  const blocking = sync(
    p.farm('setInterval(() => {}, 1000);', { ...options, exposedMethods: ['pid'] }),
  );
  assert.equal(new Set(range(3).map(() => blocking.pid())).size, 3);
});

inBoth('each way of failing to start gives its reason', (p) => {
  const failure = (source, options) => {
    const error = thrown(() =>
      sync(p.farm(source, { exposedMethods: ['echo'], ...options })).echo(),
    );
    assert.equal(error.code, 'ERR_WORKER_START', error.stack);
    return error.message;
  };
  const preloading = (file) => ({ forkOptions: { execArgv: ['--require', file] } });
  assert.match(failure(`throw new Error('at load')`), /at load/);
  assert.match(failure('process.exit(7)'), /code 7/);
  assert.match(failure('exports.setup = () => sleep(1e6)', { setupTimeout: 300 }), /setupTimeout/);
  assert.match(failure('', preloading(p.path('missing.js'))), /Cannot find module/);
  assert.match(failure('', preloading(p.file('process.exit(1)'))), /code 1/);
  assert.match(failure('', { forkOptions: { execArgv: ['--no-such-flag'] } }), /no-such-flag/);
  if (!p.threads)
    assert.match(failure('', { forkOptions: { execPath: p.path('none') } }), /ENOENT/);
});

inThreads(
  'limits that are too low for Node itself hang nothing',
  (p) => {
    const farm = p.farm('', { resourceLimits: { maxOldGenerationSizeMb: 2 } });
    assert.match(thrown(() => sync(farm).echo()).message, /resourceLimits/);
  },
  { skip: parseInt(process.versions.node) > 20 && 'this Node aborts on such limits' },
);

inBoth('a worker that could not start is tried again after the back-off', (p) => {
  const blocking = sync(
    p.farm(`if (!fs.existsSync(LOG)) process.exit(1);`, { exposedMethods: ['echo'] }),
  );
  assert.equal(thrown(() => blocking.echo()).code, 'ERR_WORKER_START');
  p.write('log', '');
  const works = () => {
    try {
      return blocking.echo(true);
    } catch {
      return false;
    }
  };
  assert.ok(blockUntil(works));
});

const FLOOD = `exports.flood = () => { for (let i = 0; i < 200; i++) console.log(String(i).padEnd(99_999)); log('done'); };`;

inBoth('a worker prints more than a pipe holds, and a reader gets it all', async (p) => {
  const farm = p.farm(FLOOD);
  const printed = text(farm.getStdout());
  sync(farm).flood();
  await farm.end();
  assert.deepEqual((await printed).trim().split('\n').map(Number), range(200));
});

inBoth('nor does it wait for a parent that is merely busy', async (p) => {
  const farm = p.farm(FLOOD);
  await farm.start();
  const [printed, call] = [text(farm.getStdout()), farm.flood()];
  assert.ok(blockUntil(() => p.logged().length));
  await call.then(() => farm.end());
  assert.deepEqual((await printed).trim().split('\n').map(Number), range(200));
});

async function interrupt(p, signal, prelude) {
  const running =
    p.run(`const blocking = require('@x/soft-assert').sync(${p.construct('', { unref: true })});
    ${prelude}
    try { blocking.hold('held'); } catch (error) { console.log(error.code, error.signal); process.exit(9); }`);
  const before = p.logged().length;
  await until(() => p.logged().length > before);
  running.child.kill(signal);
  const { stdout, status, signal: cause } = await running;
  return [stdout, status ?? cause];
}

inBoth(
  'Ctrl-C ends a blocked process, and reaches a listener if there is one',
  async (p) => {
    assert.deepEqual(await interrupt(p, 'SIGINT', ''), ['', 'SIGINT']);
    assert.deepEqual(
      await interrupt(p, 'SIGTERM', `process.on('SIGTERM', () => process.exit(5));`),
      ['', 5],
    );
    const passOn = `process.once('SIGINT', (signal) => process.kill(process.pid, signal)); blocking.echo();`;
    assert.deepEqual(await interrupt(p, 'SIGINT', passOn), ['', 'SIGINT']);
    const listen = `process.on('SIGINT', () => console.log('heard'));`;
    assert.deepEqual(await interrupt(p, 'SIGINT', listen), ['heard\nERR_INTERRUPTED SIGINT\n', 9]);
  },
  withSignals,
);

inProcesses(
  "a signal is Node's again after the call",
  async (p) => {
    const { stdout } = await p.run(`const farm = ${p.construct()};
    process.on('SIGINT', () => { console.log('heard'); farm.end(); });
    require('@x/soft-assert').sync(farm).echo();
    process.kill(process.pid, 'SIGINT');`);
    assert.equal(stdout, 'heard\n');
  },
  withSignals,
);
