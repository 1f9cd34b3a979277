'use strict';

const assert = require('node:assert/strict');
const { pathToFileURL } = require('node:url');
const { stats, withOptions } = require('../..');
const { inBoth, inProcesses, rejection, sleep } = require('../support/farm');

inBoth('finds exported functions, and skips values and private names', async (p) => {
  const file = p.file(`exports.add = (a, b) => a + b; exports.size = 3; exports._own = () => 1;
    exports.twice = function (n) { return this.add(n, n); };`);
  const farm = p.open(pathToFileURL(file));
  assert.deepEqual(Object.keys(farm), ['add', 'twice']);
  assert.equal(await farm.twice(4), 8);
});

inBoth('calls a default export, CommonJS or Babel style', async (p) => {
  const plain = p.open(p.file('module.exports = (n) => n + 1;'));
  const babel = p.open(p.file('exports.__esModule = true; exports.default = (n) => n + 2;'));
  assert.deepEqual([await plain.default(1), await babel.default(1)], [2, 3]);
});

inBoth('with exposedMethods, nobody loads the module before a call', async (p) => {
  const farm = p.farm(`log('loaded')`, { exposedMethods: ['echo', 'absent', '_own'] });
  await sleep(300);
  assert.deepEqual([p.logged(), Object.keys(farm)], [[], ['echo', 'absent']]);
  assert.equal(await farm.echo(1), 1);
  assert.deepEqual(p.logged(), ['loaded']);
  assert.equal((await rejection(farm.absent())).code, 'ERR_UNKNOWN_METHOD');
});

inBoth('start() runs setup once in every worker, and end() runs teardown', async (p) => {
  const source = `exports.setup = async (...args) => { await sleep(20); log('up ' + exports.id() + args); };
    exports.teardown = async () => { await sleep(20); log('down ' + exports.id()); };`;
  const farm = p.farm(source, { numWorkers: 2, setupArgs: ['a', 1] });
  await Promise.all([farm.start(), farm.start()]);
  await farm.echo();
  assert.deepEqual(p.logged().sort(), ['up 1a,1', 'up 2a,1']);
  assert.deepEqual(await farm.end(), { forceExited: false });
  assert.deepEqual(p.logged().slice(2).sort(), ['down 1', 'down 2']);
});

inBoth('a worker sees no arguments of ours', async (p) => {
  assert.equal(await p.farm('exports.count = () => process.argv.length').count(), 2);
});

inBoth('forkOptions.env reaches the worker, with JEST_WORKER_ID', async (p) => {
  const farm = p.farm('exports.env = () => process.env.SIZE', {
    forkOptions: { env: { SIZE: 5 } },
  });
  assert.deepEqual([await farm.env(), await farm.id()], ['5', 1]);
});

inProcesses('forkOptions.cwd and a stdio list are kept', async (p) => {
  const forkOptions = { cwd: p.dir, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] };
  assert.equal(await p.farm('exports.cwd = () => process.cwd()', { forkOptions }).cwd(), p.dir);
});

inBoth('a method that would hide one of the farm is refused, and no worker is left', async (p) => {
  const { stdout, status } = await p.run(
    `try { ${p.construct('exports.end = () => {}')} } catch (error) { console.log(String(error)) }`,
  );
  assert.deepEqual([stdout, status], ['TypeError: Cannot define a method called end\n', 0]);
});

inBoth('a farm works behind a Proxy, even one that wraps all that it returns', async (p) => {
  const wrap = (value) =>
    typeof value === 'object' && value
      ? new Proxy(value, { get: (...args) => wrap(Reflect.get(...args)) })
      : value;
  const farm = wrap(p.farm());
  await farm.start();
  farm.getStdout().resume();
  assert.equal(await withOptions(farm, { timeout: 1e4 }).echo(1), 1);
  assert.equal(stats(farm).completed, 1);
  assert.deepEqual(await farm.end(), { forceExited: false });
});
