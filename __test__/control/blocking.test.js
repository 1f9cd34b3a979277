'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const api = require('../..');
const {
  inBoth,
  inProcesses,
  notUnder,
  onLinux,
  range,
  rejection,
  thrown,
  until,
  warnings,
} = require('../support/farm');

const { collect, FifoQueue, group, hard, PriorityQueue, stats, stream, sync, withOptions } = api;

class OwnQueue extends FifoQueue {
  dequeue(worker) {
    return super.dequeue(worker);
  }
}

const TALK = `exports.talk = (count) => { for (let i = 0; i < count; i++) messageParent(i); return 'said'; };`;

inBoth('the first call returns or throws, and the event loop does not turn', (p) => {
  let turned = false;
  for (const later of [process.nextTick, queueMicrotask, setImmediate])
    later(() => (turned = true));
  const farm = p.farm(`exports.later = async (value) => { await sleep(20); return value; };
    exports.raise = async (value) => { throw value ?? new RangeError('no'); };`);
  const blocking = sync(farm);
  const value = { map: new Map([[1n, Buffer.from('a')]]) };
  assert.deepEqual(blocking.later(value), value);
  assert.ok(thrown(() => blocking.raise()) instanceof RangeError);
  assert.equal(
    thrown(() => blocking.raise(0)),
    0,
  );
  assert.deepEqual(blocking.echo(new Error('returned')).message, 'returned');
  assert.equal(thrown(() => blocking.echo(() => {})).code, 'ERR_NOT_CLONEABLE');
  const { completed, failed, waiting, running } = stats(farm);
  assert.deepEqual([turned, completed, failed, waiting + running], [false, 2, 3, 0]);
});

inBoth('async calls go on after blocking ones, and an ended farm refuses both', async (p) => {
  const farm = p.farm('', { numWorkers: 2 });
  const blocking = sync(farm);
  const held = farm.hold('a');
  await until(() => p.logged().length);
  assert.equal(blocking.echo(1), 1);
  p.release('a');
  assert.equal(await held, 1);
  assert.deepEqual(await farm.end(), { forceExited: false });
  assert.equal(thrown(() => blocking.echo(1)).code, 'ERR_FARM_ENDED');
});

for (const [label, taskQueue] of Object.entries({
  fifo: () => undefined,
  own: () => new OwnQueue(),
})) {
  inBoth(`it takes its turn behind async calls (${label})`, async (p) => {
    const farm = p.farm('', { taskQueue: taskQueue() });
    const tags = range(1500).map(String);
    const waiting = tags.map((tag) => farm.note(tag));
    assert.equal(sync(farm).note('last'), 'last');
    assert.deepEqual(p.logged(), [...tags, 'last']);
    assert.deepEqual(await Promise.all(waiting), tags);
  });
}

inBoth('it overtakes less urgent calls, and keeps to its key', async (p) => {
  const farm = p.farm('', { taskQueue: new PriorityQueue((_, tag) => (tag === 'urgent' ? 0 : 1)) });
  const waiting = [farm.nap(200), farm.note('a'), farm.note('b')];
  sync(farm).note('urgent');
  await Promise.all(waiting);
  assert.deepEqual(p.logged(), ['urgent', 'a', 'b']);

  const keyed = p.farm('', { numWorkers: 3, computeWorkerKey: (_, key) => key });
  const homes = ['x', 'y', 'z'].map((key) => keyed.id(key));
  const again = range(9).map((i) => sync(keyed).id('xyz'[i % 3]));
  assert.deepEqual(
    again,
    Array(3)
      .fill(await Promise.all(homes))
      .flat(),
  );
});

inBoth('arguments and results may be larger than the heap and the ring buffer', (p) => {
  const bytes = Buffer.alloc(40e6, 'abcdefg');
  const result = sync(p.farm()).echo([bytes, 'é€'.repeat(3e6)]);
  assert.ok(result[0].equals(bytes) && result[1] === 'é€'.repeat(3e6));
});

inBoth('it takes a signal, and things to transfer', (p) => {
  const farm = p.farm();
  const signal = AbortSignal.abort('stop');
  assert.equal(
    thrown(() => sync(withOptions(farm, { signal })).note('never')),
    'stop',
  );
  const { buffer } = new Uint8Array([1, 2]);
  const result = sync(withOptions(farm, { transfer: [buffer] })).echo(buffer);
  assert.deepEqual([result.byteLength, buffer.byteLength, p.logged()], [2, p.threads ? 0 : 2, []]);
});

for (const [label, taskQueue] of Object.entries({
  fifo: () => undefined,
  own: () => new OwnQueue(),
})) {
  inBoth(
    `its messages come before it returns, and an async call loses none (${label})`,
    async (p) => {
      const farm = p.farm(TALK, { taskQueue: taskQueue() });
      const [own, others] = [[], []];
      const before = farm.talk(3);
      const ended = before.then((result) => others.push(result));
      const onMessage = (message) => own.push(message);
      assert.equal(sync(withOptions(farm, { onMessage })).talk(3000), 'said');
      assert.deepEqual(own, range(3000));
      before.UNSTABLE_onCustomMessage((message) => others.push(message));
      await ended;
      assert.deepEqual(others, [0, 1, 2, 'said']);
    },
  );
}

inBoth('a listener may block on the same farm, or abort the call that it hears', async (p) => {
  const farm = p.farm(`${TALK} exports.ask = () => (messageParent(), sleep(100));`);
  const heard = [];
  const onMessage = (n) => heard.push(sync(farm).echo(n));
  await withOptions(farm, { onMessage }).talk(2000);
  sync(withOptions(farm, { onMessage })).talk(2);
  assert.deepEqual(heard, [...range(2000), 0, 1]);
  const stop = new AbortController();
  const asking = withOptions(farm, { signal: stop.signal, onMessage: () => stop.abort('enough') });
  assert.equal(
    thrown(() => sync(asking).ask()),
    'enough',
  );
  assert.equal(await farm.echo(1), 1);
});

inBoth('soft failures join the scope of the caller, and inside hard they throw', (p) => {
  const farm = p.farm(`const check = require('@x/soft-assert').proxy(require('node:assert'));
    exports.check = (n) => (check.equal(n, 0), n);`);
  const errors = collect(() =>
    group('rows', () => assert.deepEqual([1, 0, 2].map(sync(farm).check), [1, 0, 2])),
  );
  assert.deepEqual(
    errors.map((error) => error.actual),
    [1, 2],
  );
  assert.equal(thrown(() => hard(() => sync(farm).check(3))).actual, 3);
});

inBoth(
  'it throws, and never runs, where only the blocked caller could free the worker',
  async (p) => {
    const farm = p.farm(`exports.count = function* () { for (let i = 0; ; i++) yield i; };`);
    for await (const item of stream(farm).count()) {
      assert.deepEqual(
        [item, thrown(() => sync(farm).note('never')).code],
        [0, 'ERR_STREAM_HOLDS_WORKER'],
      );
      break;
    }
    assert.deepEqual([sync(farm).note('after'), p.logged()], ['after', ['after']]);
  },
);

inProcesses('it runs on a free worker while a stream holds up another call', async (p, t) => {
  warnings(t);
  const farm = p.farm(`exports.count = function* () { for (let i = 0; ; i++) yield i; };`, {
    numWorkers: 2,
    computeWorkerKey: (_method, key) => key,
  });
  await farm.start();
  const reader = stream(farm).count('held');
  await reader.next();
  const waiting = farm.echo('held');
  // Each pause makes the check for a deadlock due, so that it runs before the next call begins.
  for (let i = 0; i < 25; i++) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 110);
    assert.equal(sync(farm).echo('free'), 'free');
  }
  await reader.return();
  assert.equal(await waiting, 'held');
});

inProcesses('it is refused in the midst of a step of its own farm', async (p) => {
  const taskQueue = new OwnQueue();
  const farm = p.farm('', { taskQueue });
  const error = await rejection(
    farm.echo({
      get late() {
        return sync(farm).echo(1);
      },
    }),
  );
  assert.deepEqual([error.cause.code, sync(farm).echo(2)], ['ERR_UNSUPPORTED', 2]);
});

inBoth('a getter that ends the farm does not hang it', (p) => {
  const farm = p.farm();
  const ending = {
    get it() {
      return void farm.end();
    },
  };
  assert.equal(thrown(() => sync(farm).echo(ending)).code, 'ERR_FARM_ENDED');
});

test('a WorkerPool, or what is no farm, is refused', () => {
  const WorkerPool = class {};
  const farm = new api.Worker(__filename, { WorkerPool, exposedMethods: ['go'] });
  assert.equal(thrown(() => sync(farm)).code, 'ERR_UNSUPPORTED');
  assert.equal(
    thrown(() => new api.Worker(__filename, { WorkerPool, unref: true })).code,
    'ERR_UNSUPPORTED',
  );
  assert.equal(thrown(() => sync({})).code, 'ERR_INVALID_ARGUMENT');
  assert.equal(thrown(() => withOptions(farm, { onMessage: 1 })).code, 'ERR_INVALID_OPTION');
});

inBoth('it works from a worker thread, which can be terminated while it waits', async (p) => {
  const farm = p.construct(`exports.die = () => process.exit(0);`);
  const caller = p.file(`const blocking = require('@x/soft-assert').sync(${farm});
    try { blocking.die(); } catch (error) { var { code } = error; }
    require('worker_threads').parentPort.postMessage([code, blocking.echo(1)]);
    blocking.hold('for ever');`);
  const { stdout, stderr, status } =
    await p.run(`const thread = new (require('worker_threads').Worker)(${JSON.stringify(caller)});
    thread.on('message', (message) => { console.log(...message); setTimeout(() => thread.terminate(), 200); });`);
  assert.deepEqual([stdout, stderr, status], ['ERR_WORKER_CRASHED 1\n', '', 0]);
});

inBoth(
  'a long wait sleeps in the kernel',
  async (p) => {
    const { stdout } =
      await p.run(`const blocking = require('@x/soft-assert').sync(${p.construct('', { unref: true })});
    const status = () => require('fs').readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ').map(Number);
    blocking.nap(300);
    const before = status();
    blocking.nap(2000);
    console.log(JSON.stringify(status().map((it, i) => it - before[i])));`);
    const [nanoseconds] = JSON.parse(stdout);
    assert.ok(nanoseconds < 100e6, stdout);
  },
  notUnder('qemu', 'spends CPU time of its own', onLinux),
);
