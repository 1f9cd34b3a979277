'use strict';

const assert = require('node:assert/strict');
const { getEventListeners } = require('node:events');
const { test } = require('node:test');
const { currentSignal, FifoQueue, PriorityQueue, stats, withOptions } = require('../..');
const { everywhere, inBoth, range, rejection, until } = require('../support/farm');

const LISTENING = `const { currentSignal } = require('@x/soft-assert');
  exports.listen = () => new Promise((resolve) => { currentSignal().addEventListener('abort', () => resolve(log('heard'))); log('in'); });
  exports.poll = () => { const signal = currentSignal(); log('in'); while (!signal.aborted); log('heard'); signal.throwIfAborted(); };
  exports.deaf = () => { log('in'); for (;;); };
  exports.aborted = () => currentSignal().aborted;`;

const QUEUES = {
  fifo: () => undefined,
  priority: () => new PriorityQueue(() => 1),
  own: () =>
    new (class extends FifoQueue {
      dequeue(id) {
        return super.dequeue(id);
      }
    })(),
};

for (const [name, queue] of Object.entries(QUEUES)) {
  everywhere(`waiting calls never run, and the others keep their order (${name})`, async (p) => {
    const farm = p.farm('', { taskQueue: queue() });
    const stop = new AbortController();
    const held = farm.hold('x');
    const calls = range(3000).map((i) =>
      i % 100 ? rejection(withOptions(farm, { signal: stop.signal }).note(i)) : farm.note(i),
    );
    assert.equal(getEventListeners(stop.signal, 'abort').length, 1);
    stop.abort('why');
    assert.equal(await calls[1], 'why');
    p.release('x');
    await Promise.all([held, ...calls]);
    assert.deepEqual(p.logged(), ['x', ...range(30).map((i) => `${i * 100}`)]);
    assert.deepEqual(
      [stats(farm).failed, getEventListeners(stop.signal, 'abort').length],
      [2970, 0],
    );
  });
}

inBoth('a call that is aborted before or while its worker loads never runs', async (p) => {
  const farm = p.farm(`exports.setup = () => exports.hold('setup');`);
  assert.equal(
    (await rejection(withOptions(farm, { signal: AbortSignal.abort() }).note('a'))).name,
    'AbortError',
  );
  const stop = new AbortController();
  const call = rejection(withOptions(farm, { signal: stop.signal }).note('b'));
  await until(() => p.logged().length);
  stop.abort();
  p.release('setup');
  await Promise.all([call, farm.note('c')]);
  assert.deepEqual(p.logged(), ['setup', 'c']);
});

for (const method of ['listen', 'poll', 'deaf']) {
  everywhere(`a running call that does ${method} keeps its worker only if it ends`, async (p) => {
    const farm = p.farm(LISTENING, method === 'deaf' ? { workerGracefulExitTimeout: 100 } : {});
    const before = await farm.pid();
    const stop = new AbortController();
    const call = rejection(withOptions(farm, { signal: stop.signal })[method]());
    await until(() => p.logged().length);
    stop.abort('why');
    assert.deepEqual([await call, (await farm.pid()) === before], ['why', method !== 'deaf']);
    assert.deepEqual(
      [p.logged(), await farm.aborted()],
      [method === 'deaf' ? ['in'] : ['in', 'heard'], false],
    );
  });
}

everywhere(
  'a signal loses its listener when its calls are done, and bad options are refused',
  async (p) => {
    const farm = p.farm();
    const { signal } = new AbortController();
    assert.equal(await withOptions(withOptions(farm, { signal }), { timeout: 60_000 }).echo(1), 1);
    assert.equal(getEventListeners(signal, 'abort').length, 0);
    for (const options of [{ timeout: 0 }, { signal: {} }, { transfer: [1] }]) {
      assert.throws(() => withOptions(farm, options), { code: 'ERR_INVALID_OPTION' });
    }
    assert.throws(() => withOptions({}, {}), { code: 'ERR_INVALID_ARGUMENT' });
  },
);

test('currentSignal is for workers', () =>
  assert.throws(currentSignal, { code: 'ERR_NOT_IN_WORKER' }));
