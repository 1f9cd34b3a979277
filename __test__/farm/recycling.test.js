'use strict';

const assert = require('node:assert/strict');
const { inBoth, range } = require('../support/farm');

const HOOKS = `exports.setup = () => log('up'); exports.teardown = async () => { await sleep(10); log('down'); };`;

inBoth('with a limit of 0 each call gets a new worker, between setup and teardown', async (p) => {
  const farm = p.farm(
    `${HOOKS} exports.leak = (tag) => { setInterval(() => {}, 50); log(tag); };`,
    { idleMemoryLimit: 0 },
  );
  await Promise.all(['a', 'b', 'c'].map((tag) => farm.leak(tag)));
  assert.deepEqual(await farm.end(), { forceExited: false });
  assert.equal(p.logged().join(' '), 'up a down up b down up c down');
});

inBoth('a worker is replaced only once it is over the limit', async (p) => {
  const source = `const kept = []; exports.grow = () => void kept.push(new Array(1e7).fill(0.5));`;
  const farm = p.farm(source, { idleMemoryLimit: 5e7 });
  const [a, b, , c] = await Promise.all([farm.pid(), farm.pid(), farm.grow(), farm.pid()]);
  assert.deepEqual([a === b, b === c], [true, false]);
});

inBoth('a limit up to 1 is a fraction of all memory', async (p) => {
  const count = async (idleMemoryLimit) => {
    const farm = p.farm('', { idleMemoryLimit });
    return new Set(await Promise.all(range(2).map(() => farm.pid()))).size;
  };
  assert.deepEqual([await count(0.9), await count(1e-9)], [1, 2]);
});

inBoth(
  'a teardown that hangs does not hold up the next call, and a large result is not cut',
  async (p) => {
    const options = { idleMemoryLimit: 0, workerGracefulExitTimeout: 100 };
    const farm = p.farm('exports.teardown = () => { for (;;); };', options);
    const [big, next] = await Promise.all([farm.echo(Buffer.alloc(3e7)), farm.echo(1)]);
    assert.deepEqual([big.length, next], [3e7, 1]);
  },
);
