'use strict';
// What makes a farm pass a kept worker over, and what does not.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { pathToFileURL } = require('node:url');
const { isAlive, isWindows, seesDeaths, sleep, until } = require('../support/farm');
const { KEEP_WARM, withKeeping } = require('../support/kept');

const value = (it) => `module.exports = ${JSON.stringify(it)};`;
const link = (p, name, target) => {
  fs.rmSync(p.path(name), { force: true });
  fs.symlinkSync(p.path(target), p.path(name), 'junction');
};

/**
 * In each case, `get` gives 'old' with `files`, and must give 'new' after `edit`. The module keeps
 * its first result, as a tool keeps what it has loaded.
 */
const CHANGES = {
  'a required helper': {
    files: { 'lib/a.js': value('old') },
    get: `require('./lib/a')`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  'a helper whose size and time of modification stay': {
    files: { 'lib/a.js': value('old') },
    prepare: (p) => fs.utimesSync(p.path('lib/a.js'), 1e9, 1e9),
    get: `require('./lib/a')`,
    edit: (p) => fs.utimesSync(p.write('lib/a.js', value('new')), 1e9, 1e9),
  },
  'a helper that was removed from the cache': {
    files: { 'lib/a.js': value('old') },
    get: `[require('./lib/a'), delete require.cache[require.resolve('./lib/a')]][0]`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  'a helper that threw': {
    files: { 'lib/a.js': 'throw 1' },
    get: `(async () => require('./lib/a'))().catch(() => 'old')`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  'a required JSON file': {
    files: { 'lib/a.json': '"old"' },
    get: `require('./lib/a.json')`,
    edit: (p) => p.write('lib/a.json', '"new"'),
  },
  'what an imported ES module imports': {
    files: { 'lib/a.mjs': `export * from './b.mjs';`, 'lib/b.mjs': `export const it = 'old';` },
    get: `import('./lib/a.mjs').then(({ it }) => it)`,
    edit: (p) => p.write('lib/b.mjs', `export const it = 'new';`),
  },
  'a new file that hides a folder': {
    files: { 'lib/a/index.js': value('old') },
    get: `require('./lib/a')`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  'a new file that was looked for': {
    files: {},
    get: `(async () => require('./lib/a'))().catch(() => 'old')`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  'a deleted file': {
    files: { 'lib/a.js': value('old'), 'lib/a.json': '"new"' },
    get: `require('./lib/a')`,
    edit: (p) => fs.rmSync(p.path('lib/a.js')),
  },
  "a package's main file": {
    files: {
      'node_modules/dep/package.json': { main: 'a.js' },
      'node_modules/dep/a.js': value('old'),
      'node_modules/dep/b.js': value('new'),
    },
    get: `require('dep')`,
    edit: (p) => p.write('node_modules/dep/package.json', { main: 'b.js' }),
  },
  'a new package that hides another': {
    files: {
      'lib/a.js': `module.exports = require('dep');`,
      'node_modules/dep/index.js': value('old'),
    },
    get: `require('./lib/a')`,
    edit: (p) => p.write('lib/node_modules/dep/index.js', value('new')),
  },
  'a new package that was looked for': {
    files: {},
    get: `import('@scope-of-test/dep/index.js').then((it) => it.default, () => 'old')`,
    edit: (p) => p.write('node_modules/@scope-of-test/dep/index.js', value('new')),
  },
  'the link to a package': {
    skip: isWindows && 'Wine cannot create links',
    files: { 'v1/index.js': value('old'), 'v2/index.js': value('new') },
    prepare: (p) => link(p, 'node_modules/dep', 'v1'),
    get: `require('dep')`,
    edit: (p) => link(p, 'node_modules/dep', 'v2'),
  },
  ...Object.fromEntries(
    ['./lib/current/a.mjs', './lib/entry.mjs'].map((specifier) => [
      `a link on the way from import('${specifier}')`,
      {
        skip: isWindows && 'Wine cannot create links',
        files: {
          'lib/entry.mjs': `export { default } from './current/a.mjs';`,
          'v1/a.mjs': `export default 'old';`,
          'v2/a.mjs': `export default 'new';`,
        },
        prepare: (p) => link(p, 'lib/current', 'v1'),
        get: `import('${specifier}').then((it) => it.default)`,
        edit: (p) => link(p, 'lib/current', 'v2'),
      },
    ]),
  ),
  'a new file that a loader prefers': {
    files: {
      'lib/register.mjs': `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
      'lib/hooks.mjs': `export const resolve = (name, context, next) =>
        name === './a' ? next('./a.js', context).catch(() => next('./a/index.js', context)) : next(name, context);`,
      'lib/entry.mjs': `export { default } from './a';`,
      'lib/a/index.js': value('old'),
    },
    options: (p) => ({
      forkOptions: { execArgv: ['--import', pathToFileURL(p.path('lib/register.mjs')).href] },
    }),
    get: `import('./lib/entry.mjs').then((it) => it.default)`,
    edit: (p) => p.write('lib/a.js', value('new')),
  },
  ...Object.fromEntries(
    ['.toolrc', 'tool.config.yaml', 'yarn.lock'].map((name) => [
      name,
      {
        files: { [name]: 'old' },
        get: `fs.readFileSync('${name}', 'utf8')`,
        edit: (p) => p.write(name, 'new'),
      },
    ]),
  ),
  'a new dotfile': {
    files: {},
    get: `fs.existsSync('.env') ? 'new' : 'old'`,
    edit: (p) => p.write('.env', ''),
  },
  "a lock file at the workspace's root": {
    files: { 'pnpm-lock.yaml': 'old', 'packages/a/package.json': {} },
    options: (p) => ({ forkOptions: { cwd: p.path('packages/a') } }),
    get: `fs.readFileSync('../../pnpm-lock.yaml', 'utf8')`,
    edit: (p) => p.write('pnpm-lock.yaml', 'new'),
  },
  'a file in keepWarmFiles': {
    files: { 'data/a.txt': 'old' },
    options: (p) => ({ keepWarmFiles: [p.path('data/a.txt')] }),
    get: `fs.readFileSync('data/a.txt', 'utf8')`,
    edit: (p) => p.write('data/a.txt', 'new'),
  },
  'a new file deep in a folder in keepWarmFiles': {
    files: { 'data/a/old': '' },
    options: (p) => ({ keepWarmFiles: [pathToFileURL(p.path('data'))] }),
    get: `fs.readdirSync('data/a').sort()[0]`,
    edit: (p) => p.write('data/a/new', ''),
  },
  'a preloaded module': {
    files: { 'lib/a.js': `globalThis.it = 'old';` },
    options: (p) => ({ forkOptions: { execArgv: ['--require', p.path('lib/a.js')] } }),
    get: 'globalThis.it',
    edit: (p) => p.write('lib/a.js', `globalThis.it = 'new';`),
  },
  'the hooks of a loader': {
    files: {
      'lib/register.mjs': `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
      'lib/hooks.mjs': `export { resolve } from './resolve.mjs';`,
      'lib/resolve.mjs': `export const resolve = (name, context, next) => next(name === 'it' ? 'data:text/javascript,export default "old"' : name);`,
    },
    options: (p) => ({
      forkOptions: { execArgv: ['--import', pathToFileURL(p.path('lib/register.mjs')).href] },
    }),
    get: `import('it').then((it) => it.default)`,
    edit: (p) => p.write('lib/resolve.mjs', p.read('lib/resolve.mjs').replace('old', 'new')),
  },
  'a file of variables': {
    files: { 'data/variables': 'IT=old' },
    options: () => ({ forkOptions: { execArgv: ['--env-file=data/variables'] } }),
    get: 'process.env.IT',
    edit: (p) => p.write('data/variables', 'IT=new'),
  },
};

for (const [name, { files, prepare, get, edit, options, skip }] of Object.entries(CHANGES)) {
  withKeeping(
    `a change is seen in ${name}`,
    async (p) => {
      for (const [file, text] of Object.entries(files)) p.write(file, text);
      prepare?.(p);
      const file = p.module(
        `let it; exports.get = async () => [(it ??= await (${get})), process.pid];`,
      );
      const run = () => p.session(file, (farm) => farm.get(), options?.(p));
      const first = await run();
      assert.deepEqual([first[0], await run()], ['old', first], p.notKept() ?? p.passedOver());
      edit(p);
      const [result, pid] = await run();
      assert.deepEqual([result, p.kept()], ['new', [pid]]);
      if (!seesDeaths.skip) await until(() => !isAlive(first[1]));
    },
    { skip },
  );
}

withKeeping('a module that is edited while its worker runs is not kept', async (p) => {
  const file = p.module(`exports.get = () => require('./a');`);
  p.write('a.js', value('old'));
  const edit = async (farm) => [
    await farm.get(),
    await farm.nap(20),
    p.write('a.js', value('new')),
  ];
  await p.session(file, edit, { exposedMethods: ['get', 'nap'] });
  assert.equal(p.notKept(), `${p.path('a.js')} changed while it ran`);
  assert.equal(await p.session(file, (farm) => farm.get()), 'new');
});

withKeeping(
  'a file that is written again as it was costs no worker, unless during a run',
  async (p) => {
    const file = p.module(
      `exports.get = () => (globalThis.it ??= fs.readFileSync('.toolrc', 'utf8'));`,
    );
    p.write('.toolrc', 'old');
    const pid = await p.pidOf(file);
    for (const name of ['.toolrc', 'package.json', path.basename(file)])
      p.write(name, p.read(name));
    assert.equal(await p.pidOf(file), pid);
    await p.session(file, async (farm) => {
      await farm.pid().then(() => sleep(20));
      p.write('.toolrc', 'new');
      assert.equal(await farm.get(), 'new');
      p.write('.toolrc', 'old');
    });
    assert.equal(await p.session(file, (farm) => farm.get()), 'old');
  },
);

withKeeping("a call's input, a build's output and caches cost no worker", async (p) => {
  const file = p.module(
    `exports.get = (name) => [fs.readFileSync(require.resolve(name), 'utf8'), process.pid];`,
  );
  const names = [
    'input.js',
    'src/input.js',
    'out/bundle.js',
    '.eslintcache',
    'node_modules/.cache/a',
  ];
  const run = (text) => {
    for (const name of [...names, `new-${text}.js`]) p.write(name, text);
    return p.session(file, (farm) => farm.get('./input.js'));
  };
  const [, pid] = await run('1');
  assert.deepEqual(
    [await run('2'), await run('3')],
    [
      ['2', pid],
      ['3', pid],
    ],
  );
});

withKeeping(
  'a worker is taken only with the same flags, folder, variables and files',
  async (p) => {
    const file = p.module();
    const pid = await p.pidOf(file);
    for (const [options, part] of [
      [{ forkOptions: { execArgv: ['--no-warnings'] } }, "Node's flags"],
      [{ forkOptions: { cwd: path.dirname(p.write('other/a', '')) } }, 'the working folder'],
      [{ forkOptions: { env: { ...process.env, EXTRA: '' } } }, 'the variable EXTRA'],
      [{ keepWarmFiles: [p.path('more')] }, 'keepWarmFiles'],
    ]) {
      assert.notEqual(await p.pidOf(file, options), pid);
      assert.equal(p.passedOver(), `it differs in ${part}`);
    }
    assert.notEqual(await p.pidOf(p.module()), pid);
    assert.equal(await p.pidOf(file), pid);
  },
);

withKeeping(
  'nor with another umask',
  async (p) => {
    const file = p.module();
    const pid = await p.pidOf(file);
    const before = process.umask(0o027);
    assert.notEqual(await p.pidOf(file).finally(() => process.umask(before)), pid);
  },
  { skip: isWindows && 'Windows has no umask' },
);

withKeeping("ignored variables cost no worker, and have this run's values", async (p) => {
  const file = p.module(`exports.get = () => [process.pid, process.env.OLDPWD, process.env.BIN];`);
  const run = (OLDPWD, BIN) =>
    p.session(file, (farm) => farm.get(), {
      forkOptions: { env: { ...process.env, OLDPWD, BIN } },
    });
  const [pid] = await run('/a', '/tmp/xfs-0123abcd/yarn');
  for (const values of [
    ['/b', '/tmp/xfs-4567cdef/yarn'],
    [undefined, '/tmp/yarn--17-0.5/yarn'],
  ])
    assert.deepEqual(await run(...values), [pid, ...values]);
});

withKeeping('a rebuilt copy of the package takes no worker of the old one', async (p) => {
  p.unlink('@x/soft-assert');
  const program = `const farm = new Worker(${JSON.stringify(p.module())}, { keepWarm: ${KEEP_WARM}, numWorkers: 1 });
    console.log(await farm.pid());
    await farm.end();`;
  const id = await p.program(program);
  assert.equal(await p.program(program), id);
  fs.appendFileSync(p.path('node_modules/@x/soft-assert/dist/process-entry.js'), '\n');
  assert.notEqual(await p.program(program), id);
  assert.match(p.passedOver(), /process-entry.js has changed/);
});
