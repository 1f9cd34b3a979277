'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { sync } = require('../..');
const {
  inBoth,
  inProcesses,
  inThreads,
  onLinux,
  range,
  rejection,
  thrown,
  until,
} = require('../support/farm');

const ECHO = { exposedMethods: ['echo'] };

inProcesses('a spawn failure rejects every call with its reason', async (p) => {
  for (const forkOptions of [{ execPath: p.path('absent') }, { cwd: p.path('absent') }]) {
    const farm = p.farm('', { numWorkers: 2, forkOptions });
    for (const error of await Promise.all(range(20).map(() => rejection(farm.echo())))) {
      assert.deepEqual([error.code, error.cause.code], ['ERR_WORKER_START', 'ENOENT']);
    }
    assert.equal((await rejection(farm.start())).code, 'ERR_WORKER_START');
    assert.deepEqual(await farm.end(), { forceExited: false });
  }
});

inBoth('a flag that Node refuses is named', async (p) => {
  const error = await rejection(
    p.farm('', { forkOptions: { execArgv: ['--no-such-flag'] } }).echo(),
  );
  assert.equal(error.code, 'ERR_WORKER_START');
  assert.match(error.message, /--no-such-flag/);
});

inProcesses(
  'running out of descriptors rejects calls, and the parent lives',
  async (p) => {
    const script = p.file(`const fs = require('fs');
    const farm = ${p.construct('', { idleMemoryLimit: 0 })};
    farm.echo().then(async () => {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      const all = [];
      try { for (;;) all.push(fs.openSync(__filename)); } catch {}
      const error = await farm.echo().catch((error) => error);
      all.forEach((fd) => fs.closeSync(fd));
      console.log(error.code, error.cause.code);
      await farm.end();
    });`);
    const { stdout, status } = await p.spawn('sh', [
      '-c',
      'ulimit -n 100 && exec "$0" "$1"',
      process.execPath,
      script,
    ]);
    assert.deepEqual([stdout, status], ['ERR_WORKER_START EMFILE\n', 0]);
  },
  onLinux,
);

inBoth(
  'a module that is missing or throws rejects calls with that error as the cause',
  async (p) => {
    const missing = await rejection(p.open(p.path('absent.js'), ECHO).echo());
    assert.deepEqual([missing.code, missing.cause.code], ['ERR_WORKER_START', 'MODULE_NOT_FOUND']);
    const farm = p.farm(`throw new TypeError('at load')`, ECHO);
    for (const error of await Promise.all(
      [farm.echo(), farm.echo(), farm.start()].map(rejection),
    )) {
      assert.deepEqual([error.code, error.cause instanceof TypeError], ['ERR_WORKER_START', true]);
      assert.match(error.message, /could not load .*: at load/);
    }
    assert.throws(() => p.open(p.path('absent.js')), { code: 'MODULE_NOT_FOUND' });
  },
);

inBoth('no method runs until setup has succeeded', async (p) => {
  const farm = p.farm(
    `let tries = 0; exports.setup = async () => { if (++tries < 3) throw new RangeError('not yet'); };`,
  );
  const [a, b] = await Promise.all([
    rejection(farm.note('a')),
    rejection(farm.note('b')),
    farm.note('c'),
  ]);
  assert.deepEqual(
    [a.message, b.type, p.logged()],
    ['Error when calling setup: not yet', 'RangeError', ['c']],
  );
});

inBoth('a worker that dies while loading is tried three times, and again later', async (p) => {
  const farm = p.farm(
    `if (!fs.existsSync(LOG + '.mended')) { log('boot'); console.error('no licence'); process.exit(2); }`,
    ECHO,
  );
  const errors = await Promise.all(range(100).map(() => rejection(farm.echo())));
  assert.deepEqual(
    [p.logged().length, errors[99].code, errors[99].exitCode],
    [3, 'ERR_WORKER_START', 2],
  );
  assert.match(errors[0].message, /no licence/);
  p.release('mended');
  await until(() => farm.echo(true).catch(() => false));
});

inBoth('a slow loader is waited for', async (p) => {
  const slow = p.file('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500)');
  const farm = p.farm('', { forkOptions: { execArgv: ['-r', slow] } });
  await farm.start();
  assert.equal(await farm.echo(1), 1);
});

inBoth('a parent run with -e, a debugger or V8 flags starts its workers', async (p) => {
  const farm = p.construct(
    `exports.facts = () => [typeof gc, process.execArgv.includes('-e'), String(require('node:inspector').url())];`,
  );
  const code = `{ const farm = ${farm}; farm.facts().then((facts) => { console.log(facts.join()); return farm.end(); }); }`;
  const asModule = `import { createRequire } from 'node:module'; const require = createRequire(process.cwd() + '/'); ${code}`;
  const debugging = '--inspect=127.0.0.1:0';
  const inherited = process.env.NODE_OPTIONS ?? '';
  const runs = [
    [['-e', code]],
    [['-p', `${code} ''`]],
    [[`--eval=${code}`]],
    [['--input-type=module', '-e', asModule]],
    [['--max-old-space-size=500', debugging, p.file(code)]],
    [[p.file(code)], { NODE_OPTIONS: `${inherited} ${debugging} --max-old-space-size=500` }],
  ];
  for (const [args, env] of runs) {
    const { stdout, stderr } = await p.node(['--expose-gc', ...args], { env });
    assert.match(stdout, p.threads ? /function,/ : /function,false,undefined/, stderr);
  }
});

inThreads("the parent's own flags may be passed on to threads", async (p) => {
  const { stdout } = await p.node([
    '--expose-gc',
    '--no-deprecation',
    p.file(`
    const farm = new (require('@x/soft-assert').Worker)(${JSON.stringify(p.module('exports.flags = () => process.execArgv'))},
      { enableWorkerThreads: true, forkOptions: { execArgv: process.execArgv } });
    farm.flags().then((flags) => (console.log(flags.join()), farm.end()));`),
  ]);
  assert.equal(stdout, '--no-deprecation\n');
});

inBoth('shared memory is no file on disk, and a large call leaves none', async (p) => {
  const program = `const farm = ${p.construct('exports.last = (bytes) => bytes.at(-1);')};
    const files = () => require('fs').readdirSync(process.argv[2]).length;
    (async () => {
      console.log(await farm.echo(files()));
      for (const last of [1, 2]) console.log(await farm.last(Buffer.alloc(4e7, last)));
      await farm.end();
      console.log(files());
    })();`;
  const folder = p.path('temporary');
  fs.mkdirSync(folder);
  const env = { TMPDIR: folder, TMP: folder, TEMP: folder };
  const { stdout, stderr } = await p.node([p.file(program), folder], { env });
  assert.equal(stdout, '0\n1\n2\n0\n', stderr);
});

inBoth('a parent with no stdout starts its workers', async (p) => {
  const program = p.file(`const fs = require('fs');
    fs.closeSync(1);
    // As on Windows, where Node does not put another file in its place.
    fs.fstatSync = () => { throw Object.assign(new Error('EBADF'), { code: 'EBADF' }); };
    const farm = ${p.construct()};
    farm.note('closed').then(() => farm.end());`);
  const file = fs.openSync(p.path('printed'), 'w');
  for (const stdio of ['ignore', ['ignore', file, 'pipe']]) await p.node([program], { stdio });
  fs.closeSync(file);
  assert.deepEqual(p.logged(), ['closed', 'closed']);
});

inBoth(
  'shared memory is private, has no name, and is closed by end()',
  async (p) => {
    const segments = () =>
      fs
        .readdirSync('/proc/self/fd')
        .map((fd) => `/proc/self/fd/${fd}`)
        .filter((fd) => {
          try {
            return fs.readlinkSync(fd).startsWith('/memfd:soft-assert');
          } catch {
            return false;
          }
        });
    const farm = p.farm();
    await farm.start();
    const { mode, nlink } = fs.statSync(segments()[0]);
    assert.deepEqual([mode & 0o777, nlink], [0o600, 0]);
    await farm.end();
    assert.deepEqual(segments(), []);
  },
  onLinux,
);

inProcesses('a missing folder or executable is named', async (p) => {
  const messageFor = async (forkOptions) => {
    const error = await rejection(p.farm('', { forkOptions }).echo());
    const blocked = thrown(sync(p.farm('', { forkOptions })).echo);
    assert.deepEqual([error.code, blocked.message], ['ERR_WORKER_START', error.message]);
    return error.message;
  };
  const missing = p.path('missing');
  assert.match(await messageFor({ cwd: missing }), /forkOptions\.cwd, .*missing, does not exist/);
  assert.match(await messageFor({ cwd: p.file('') }), /forkOptions\.cwd, .*, is not a folder/);
  assert.match(await messageFor({ execPath: missing }), /execPath, .*missing, was not found/);
});
