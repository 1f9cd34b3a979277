'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const fc = require('fast-check');
const jestWorker = require('jest-worker');
const { FifoQueue, PriorityQueue } = require('../..');
const { everywhere, inBoth, range, rejection } = require('../support/farm');

const task = (...args) => ({ request: [1, false, 'method', args] });
const drain = (queue, worker) => range(9).flatMap(() => queue.dequeue(worker)?.request[3][0] ?? []);

test("used directly, both queues answer as jest-worker's do", () => {
  const step = fc.record({ add: fc.boolean(), worker: fc.option(fc.nat(2), { nil: undefined }) });
  const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
    const priority = (_method, i) => (i * 17) % 61;
    const pairs = [
      [new FifoQueue(), new jestWorker.FifoQueue()],
      [new PriorityQueue(priority), new jestWorker.PriorityQueue(priority)],
    ];
    for (const pair of pairs) {
      steps.forEach(({ add, worker }, i) => {
        const made = task(i);
        if (add) return pair.forEach((queue) => queue.enqueue(made, worker));
        const [ours, theirs] = pair.map((queue) => queue.dequeue(worker ?? 0));
        assert.equal(ours, theirs);
        if (ours) ours.request[1] = true;
      });
    }
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('equal priorities keep their order, after those bound to the worker, and NaN is last', () => {
  const queue = new PriorityQueue((_method, _tag, priority) => priority);
  const tasks = [
    ['nan', NaN],
    ['a', 0],
    ['b', -0],
    ['bound', 0, 1],
    ['c', 0],
    ['first', -Infinity],
  ];
  for (const [tag, priority, worker] of tasks) queue.enqueue(task(tag, priority), worker);
  assert.deepEqual(drain(queue, 1), ['first', 'bound', 'a', 'b', 'c', 'nan']);
  assert.throws(() => queue.dequeue(-1), { code: 'ERR_INVALID_ARGUMENT' });
});

everywhere("the user's own queue decides the order", async (p) => {
  const stack = [];
  const taskQueue = {
    enqueue: (task) => stack.push({ ...task }),
    dequeue: () => stack.pop() ?? null,
  };
  const farm = p.farm('exports.zero = () => { throw 0; }', { taskQueue });
  await Promise.all(['a', 'b', 'c', 'd'].map((tag) => farm.note(tag)));
  assert.deepEqual(p.logged(), ['a', 'd', 'c', 'b']);
  assert.equal(await rejection(farm.zero()), 0);
});

inBoth('a subclassed queue is called, and keys still hold', async (p) => {
  const workers = [];
  class Spy extends FifoQueue {
    enqueue(task, worker) {
      workers.push(worker);
      super.enqueue(task, worker);
    }
  }
  const farm = p.farm('', {
    numWorkers: 2,
    taskQueue: new Spy(),
    computeWorkerKey: (_, key) => key,
  });
  const [a, b, ...rest] = await Promise.all(
    ['a', 'b', 'c', 'c', 'c', 'c'].map((key) => farm.id(key)),
  );
  assert.deepEqual([a, b, new Set(rest).size], [1, 2, 1]);
  await farm.id('b');
  assert.deepEqual([workers.length, workers.at(-1)], [7, 1]);
});

everywhere('a queue that throws or never gives a task back leaves no call hanging', async (p) => {
  const broken = p.farm('', { taskQueue: { enqueue() {}, dequeue: () => assert.fail('broken') } });
  assert.equal((await rejection(broken.echo())).message, 'broken');
  const hoarding = p.farm('', { taskQueue: { enqueue() {}, dequeue: () => null } });
  const call = hoarding.echo();
  await hoarding.end();
  assert.equal((await rejection(call)).code, 'ERR_FARM_ENDED');
});
