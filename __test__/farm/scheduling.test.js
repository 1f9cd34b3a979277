'use strict';

const assert = require('node:assert/strict');
const { PriorityQueue } = require('../..');
const { blockUntil, everywhere, inBoth, range, rejection, until } = require('../support/farm');

async function ids(farm, count) {
  const seen = [];
  while (seen.length < count) seen.push(await farm.id());
  return seen;
}

inBoth('idle workers are chosen in turn, or in order', async (p) => {
  assert.deepEqual(await ids(p.farm('', { numWorkers: 3 }), 5), [1, 2, 3, 1, 2]);
  const inOrder = p.farm('', { numWorkers: 3, workerSchedulingPolicy: 'in-order' });
  assert.deepEqual(await ids(inOrder, 3), [1, 1, 1]);
});

everywhere('an async call holds its worker until it settles', async (p) => {
  const farm = p.farm(
    `let busy = 0; exports.alone = async () => { busy++; await sleep(2); return busy--; };`,
  );
  assert.deepEqual(new Set(await Promise.all(range(30).map(() => farm.alone()))), new Set([1]));
});

inBoth('short calls pass a long one, even while the parent is blocked', async (p) => {
  const farm = p.farm('', { numWorkers: 2 });
  await farm.start();
  const calls = [farm.hold('long'), ...range(200).map((i) => farm.note(i))];
  assert.ok(blockUntil(() => p.logged().length === 201));
  p.release('long');
  await Promise.all(calls);
});

inBoth('calls with a new key, made together, run in order on one worker', async (p) => {
  const source = 'let n = 0; exports.step = () => [exports.id(), n++];';
  const farm = p.farm(source, { numWorkers: 3, computeWorkerKey: (_, key) => key });
  const keys = range(6000).map((i) => (i % 7 === 0 ? null : `k${(i >> 2) % 500}`));
  const results = await Promise.all(keys.map((key) => farm.step(key)));
  const last = new Map();
  results.forEach(([id, n], i) => {
    const [lastId, lastN] = last.get(keys[i]) ?? [id, -1];
    if (keys[i] !== null) assert.ok(id === lastId && n > lastN, `call ${i}`);
    last.set(keys[i], [id, n]);
  });
});

inBoth('a long queue for one busy worker holds up no other', async (p) => {
  const computeWorkerKey = (method) => (method === 'id' ? null : 'busy');
  const farm = p.farm('', { numWorkers: 2, computeWorkerKey });
  const bound = [farm.hold('x'), ...range(3000).map((i) => farm.echo(i))];
  assert.deepEqual(new Set(await Promise.all(range(50).map(() => farm.id()))), new Set([2]));
  p.release('x');
  await Promise.all(bound);
});

everywhere(
  'an urgent call overtakes all that have not started, and equals keep their order',
  async (p) => {
    const farm = p.farm('', { taskQueue: new PriorityQueue((_method, _tag, rank) => rank) });
    const held = farm.hold('first', 9);
    await until(() => p.logged().length);
    const ranks = range(300).map((i) => (i * 37) % 11);
    const calls = ranks.map((rank, i) => farm.note(i, rank));
    p.release('first');
    await Promise.all([held, ...calls]);
    assert.deepEqual(
      p.logged().slice(1).map(Number),
      range(300).sort((a, b) => ranks[a] - ranks[b]),
    );
  },
);

everywhere('a key or priority function that throws rejects that call alone', async (p) => {
  const picky = (bad) => (_method, value) => (value === bad ? assert.fail(bad) : 1);
  const farm = p.farm('', {
    computeWorkerKey: picky('key'),
    taskQueue: new PriorityQueue(picky('rank')),
  });
  assert.equal((await rejection(farm.echo('key'))).message, 'key');
  assert.equal((await rejection(farm.echo('rank'))).message, 'rank');
  assert.equal(await farm.echo(1), 1);
});

everywhere('a getter may call the farm while its object is being sent', async (p) => {
  const farm = p.farm();
  let inner;
  const outer = await farm.echo({
    get value() {
      inner = farm.echo({ value: 'inner' });
      return 'outer';
    },
  });
  assert.deepEqual([outer, await inner], [{ value: 'outer' }, { value: 'inner' }]);
});
