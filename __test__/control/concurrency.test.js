'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { collect, FifoQueue, PriorityQueue, stats, stream } = require('../..');
const { broadcast, sync, withOptions, Worker } = require('../..');
const { blockUntil, inBoth, inProcesses, range } = require('../support/farm');
const { rejection, until } = require('../support/farm');

const started = (p, ...tags) => until(() => tags.every((tag) => p.logged().includes(tag)));
const runsOf = (p, tag) => p.logged().filter((line) => line === tag).length;
const keyIsSecondArgument = { computeWorkerKey: (_method, _tag, key) => key ?? null };

test('concurrency must be a positive integer, and a WorkerPool cannot have it', () => {
  for (const concurrency of [0, 1.5, '2', NaN])
    assert.throws(() => new Worker(__filename, { concurrency }), { code: 'ERR_INVALID_OPTION' });
  assert.throws(() => new Worker(__filename, { concurrency: 2, WorkerPool: class {} }), {
    code: 'ERR_UNSUPPORTED',
  });
});

for (const [name, createQueue] of [
  ['the stock queue', () => undefined],
  ["the user's queue", () => new (class extends FifoQueue {})()],
]) {
  inBoth(`each call goes to the least loaded worker, up to the limit: ${name}`, async (p) => {
    const farm = p.farm('', { numWorkers: 2, concurrency: 3, taskQueue: createQueue() });
    await farm.start();
    const calls = [...'abcdefg'].map((tag) => farm.hold(tag));
    await started(p, ...'abcdef');
    assert.deepEqual([stats(farm).running, stats(farm).waiting, runsOf(p, 'g')], [6, 1, 0]);
    for (const tag of 'bdf') p.release(tag);
    const others = await Promise.all([calls[1], calls[3], calls[5]]);
    assert.equal(new Set(others).size, 1);
    // That worker now has only g, and the other has three calls.
    assert.deepEqual([await farm.id(), await farm.id()], [others[0], others[0]]);
    for (const tag of 'aceg') p.release(tag);
    assert.equal(await calls[6], others[0]);
    await Promise.all(calls);
  });
}

inBoth('with Infinity, more calls run at once than an offer queue holds', async (p) => {
  const source = `let open; const all = new Promise((resolve) => (open = resolve)); let count = 0;
    exports.meet = (n) => { if (++count === 3000) open(); return all.then(() => n); };`;
  const farm = p.farm(source, { concurrency: Infinity });
  assert.deepEqual(await Promise.all(range(3000).map((n) => farm.meet(n))), range(3000));
});

inBoth('setup runs once, and ends before any call starts', async (p) => {
  const farm = p.farm(`exports.setup = () => sleep(50).then(() => log('setup'));`, {
    concurrency: 4,
  });
  await Promise.all([...'abc'].map((tag) => farm.note(tag)));
  assert.deepEqual(p.logged(), ['setup', 'a', 'b', 'c']);
});

inBoth('calls with one key run on one worker, and start in order', async (p) => {
  const source = `exports.step = (tag) => (log(tag), sleep(tag % 3).then(exports.id));`;
  const farm = p.farm(source, { numWorkers: 2, concurrency: 4, ...keyIsSecondArgument });
  const ids = await Promise.all(range(40).map((n) => farm.step(n, 'key')));
  assert.equal(new Set(ids).size, 1);
  assert.deepEqual(p.logged().map(Number), range(40));
});

inBoth('priorities and maxQueue apply to the calls that find no room', async (p) => {
  const taskQueue = new PriorityQueue((_method, tag) => Number(tag) || 0);
  const farm = p.farm('', { concurrency: 2, maxQueue: 3, taskQueue });
  const held = [farm.hold('a'), farm.hold('b')];
  const waiting = [3, 1, 2].map((n) => farm.note(n));
  assert.equal((await rejection(farm.note(0))).code, 'ERR_QUEUE_FULL');
  await started(p, 'a', 'b');
  p.release('a');
  await Promise.all(waiting);
  assert.deepEqual(p.logged(), ['a', 'b', '1', '2', '3']);
  p.release('b');
  await Promise.all(held);
});

inBoth('messages, signals, streams and soft failures each find their own call', async (p) => {
  const source = `const { currentSignal, group, proxy } = require('@x/soft-assert');
    const check = proxy(require('node:assert'));
    exports.work = async (n) => {
      await sleep(20 - n);
      messageParent(n);
      group('g' + n, () => check.strictEqual(n, -1));
      check.rejects(sleep(n));
    };
    exports.wait = async (tag) => {
      await sleep(1);
      currentSignal().addEventListener('abort', () => (log('aborted ' + tag), fs.writeFileSync(LOG + '.' + tag, '')));
      return exports.hold(tag);
    };
    exports.count = async function* (from) { for (let i = 0; i < 100; i++) yield from + i; };`;
  const farm = p.farm(source, { concurrency: 20 });
  const outcomes = range(10).map(async (n) => {
    const messages = [];
    const errors = await collect(() =>
      withOptions(farm, { onMessage: (it) => messages.push(it) }).work(n),
    );
    assert.deepEqual([messages, errors.length], [[n], 2]);
    assert.deepEqual([errors[0].actual, errors[0].groups], [n, [`g${n}`]]);
  });
  const streams = [0, 1000].map(async (from) => {
    let next = from;
    for await (const item of stream(farm).count(from)) assert.equal(item, next++);
    assert.equal(next, from + 100);
  });
  await Promise.all([...outcomes, ...streams]);

  const controllers = [new AbortController(), new AbortController()];
  const [a, b] = controllers.map(({ signal }, i) => withOptions(farm, { signal }).wait('ab'[i]));
  await started(p, 'a', 'b');
  controllers[0].abort();
  assert.equal((await rejection(a)).name, 'AbortError');
  await started(p, 'aborted a');
  p.release('b');
  assert.deepEqual([await b, runsOf(p, 'aborted b'), stats(farm).restarts], [1, 0, 0]);
});

inBoth("a soft failure of a finished call fails the run, and no other call's scope", async (p) => {
  const source = `const check = require('@x/soft-assert').proxy(require('node:assert'));
    exports.late = () => { check.ok(true); setTimeout(() => check.fail('too late'), 20); };`;
  const { status, stdout, stderr } = await p.run(`
    const { collect } = require('@x/soft-assert');
    const farm = ${p.construct(source, { concurrency: 2 })};
    collect(() => Promise.all([farm.late(), farm.nap(200)]))
      .then((errors) => (console.log(errors.length), farm.end()));`);
  assert.deepEqual([status, stdout.trim()], [1, '0']);
  assert.match(stderr, /too late/);
});

inBoth('the calls of a worker that dies each keep their soft failures', async (p) => {
  const source = `const check = require('@x/soft-assert').proxy(require('node:assert'));
    exports.fail = (tag) => (check.fail(tag), tag === 'c' ? process.exit(0) : sleep(60_000));`;
  const farm = p.farm(source, { concurrency: 3 });
  const lists = await Promise.all(
    [...'abc'].map((tag) => collect(() => assert.rejects(farm.fail(tag)))),
  );
  assert.deepEqual(
    lists.map((errors) => errors.map((error) => error.message)),
    [['a'], ['b'], ['c']],
  );
});

inBoth(
  'a failure that every retry meets is reported once, and one that a single run meets too',
  async (p) => {
    const source = `const check = require('@x/soft-assert').proxy(require('node:assert'));
    exports.poison = () => sleep(10).then(() => process.exit(1));
    exports.work = () => {
      check.fail('twice'); check.fail('twice');
      if (!fs.existsSync(LOG)) log('ran'), check.fail('first run');
      return sleep(300);
    };`;
    const farm = p.farm(source, { concurrency: 2, maxRetries: 2 });
    const [errors] = await Promise.all([collect(() => farm.work()), rejection(farm.poison())]);
    assert.deepEqual(
      errors.map(({ message }) => message),
      ['twice', 'twice', 'first run'],
    );
  },
);

inBoth('a crash retries every call, and only the one that causes it runs out', async (p) => {
  const source = `exports.poison = () => (log('poison'), sleep(10).then(() => process.exit(1)));
    exports.work = (tag) => (log(tag), sleep(300).then(() => tag));`;
  const farm = p.farm(source, { concurrency: 3, maxRetries: 2 });
  const [a, poison, b] = [farm.work('a'), rejection(farm.poison()), farm.work('b')];
  assert.deepEqual([await a, await b, (await poison).type], ['a', 'b', 'WorkerError']);
  assert.deepEqual([runsOf(p, 'poison'), runsOf(p, 'a')], [3, 3]);
});

inProcesses('an exit that allows no retry rejects every running call', async (p) => {
  const farm = p.farm('exports.quit = () => process.exit(0);', { concurrency: 3 });
  const errors = await Promise.all([farm.hold('a'), farm.hold('b'), farm.quit()].map(rejection));
  assert.deepEqual(
    errors.map(({ code, method }) => `${code} ${method}`),
    ['hold', 'hold', 'quit'].map((method) => `ERR_WORKER_CRASHED ${method}`),
  );
});

inBoth('when one call times out, the others may finish, and new ones wait', async (p) => {
  const farm = p.farm('', { concurrency: 3 });
  const before = await farm.pid();
  const other = farm.hold('other');
  const error = await rejection(withOptions(farm, { timeout: 50 }).hold('slow'));
  assert.deepEqual([error.code, error.timeout], ['ERR_TASK_TIMEOUT', 50]);
  const after = farm.pid();
  p.release('other');
  await other;
  assert.notEqual(await after, before);
  assert.deepEqual([runsOf(p, 'other'), runsOf(p, 'slow')], [1, 1]);
});

inBoth(
  'calls that outlast the grace period run again with no retry, but a stream fails',
  async (p) => {
    const source = `exports.spin = () => { for (;;); };
    exports.items = async function* () { yield await exports.hold('stream'); };`;
    const farm = p.farm(source, { concurrency: 3, maxRetries: 0, workerGracefulExitTimeout: 100 });
    const other = farm.hold('other');
    const streamed = rejection(stream(farm).items().next());
    await started(p, 'other', 'stream');
    assert.equal(
      (await rejection(withOptions(farm, { timeout: 50 }).spin())).code,
      'ERR_TASK_TIMEOUT',
    );
    assert.match((await streamed).message, /another of its calls did not stop in time/);
    await until(() => runsOf(p, 'other') === 2);
    p.release('other');
    assert.equal(await other, 1);
  },
);

inBoth('calls that time out in the grace period are rejected on time, and run once', async (p) => {
  const farm = p.farm('', { concurrency: 4, workerGracefulExitTimeout: 100_000 });
  await farm.start();
  const other = farm.hold('other');
  const errors = await Promise.all(
    [200, 200, 400].map((timeout, i) => rejection(withOptions(farm, { timeout }).hold(`t${i}`))),
  );
  assert.deepEqual(
    errors.map(({ timeout }) => timeout),
    [200, 200, 400],
  );
  p.release('other');
  await other;
  await farm.id();
  assert.deepEqual(p.logged().sort(), ['other', 't0', 't1', 't2']);
});

inProcesses(
  'a busy parent does not blame a call that was killed before its deadline',
  async (p) => {
    const source = `exports.first = (tag) => (log('pid ' + process.pid), exports.hold(tag));`;
    const farm = p.farm(source, { concurrency: 2, workerGracefulExitTimeout: 50 });
    await farm.start();
    const other = withOptions(farm, { timeout: 2000 }).first('other');
    const slow = rejection(withOptions(farm, { timeout: 50 }).hold('slow'));
    const end = Date.now() + 2500;
    blockUntil(() => Date.now() > end);
    p.release('other');
    assert.deepEqual([(await slow).code, await other], ['ERR_TASK_TIMEOUT', 1]);
  },
);

inBoth('a call that ignores its abort has its worker replaced, at no cost to others', async (p) => {
  const farm = p.farm('', { concurrency: 2, maxRetries: 0, workerGracefulExitTimeout: 50 });
  const controller = new AbortController();
  const other = farm.hold('other');
  const aborted = rejection(withOptions(farm, { signal: controller.signal }).hold('deaf'));
  await started(p, 'other', 'deaf');
  controller.abort();
  await aborted;
  await until(() => runsOf(p, 'other') === 2);
  p.release('other');
  assert.deepEqual([await other, runsOf(p, 'deaf')], [1, 1]);
});

inBoth(
  'a call behind one that never yields moves to another worker, or can be aborted',
  async (p) => {
    const source = `exports.block = (tag) => { log(tag); while (!fs.existsSync(LOG + '.' + tag)); };`;
    const farm = p.farm(source, { numWorkers: 2, concurrency: 4, ...keyIsSecondArgument });
    await farm.start();
    const blocked = farm.block('block', 'key');
    const held = ['a', 'b', 'c'].map((tag) => farm.hold(tag, 'other key'));
    await started(p, 'block', 'a', 'b', 'c');
    const controller = new AbortController();
    const aborted = rejection(
      withOptions(farm, { signal: controller.signal }).note('never', 'key'),
    );
    const [keyed, moved] = [farm.note('keyed', 'key'), farm.note('moved')];
    controller.abort();
    await Promise.all([moved, aborted]);
    for (const tag of ['block', 'a', 'b', 'c']) p.release(tag);
    await Promise.all([blocked, keyed, ...held]);
    assert.deepEqual(p.logged().slice(4), ['moved', 'keyed']);
  },
);

inBoth('idleMemoryLimit and end() let running calls finish before teardown', async (p) => {
  const source = `exports.teardown = () => log('teardown');
    exports.last = (tag) => exports.hold(tag).then(() => log('done ' + tag));`;
  const farm = p.farm(source, { concurrency: 2, idleMemoryLimit: 0 });
  const first = farm.last('a');
  await farm.id();
  const second = farm.last('b');
  p.release('a');
  await Promise.all([first, started(p, 'b')]);
  const ended = farm.end();
  p.release('b');
  await Promise.all([second, ended]);
  assert.deepEqual(p.logged(), ['a', 'done a', 'teardown', 'b', 'done b', 'teardown']);
});

inBoth("idleMemoryLimit waits for a stream's end, whose reader may call the farm", async (p) => {
  const source = 'exports.count = function* () { for (let i = 0; i < 100; i++) yield i; };';
  const farm = p.farm(source, { concurrency: 2, idleMemoryLimit: 0 });
  for await (const item of stream(farm).count()) if (item < 3) await farm.echo(item);
  await until(() => stats(farm).restarts === 1);
});

inBoth('a blocking call and a broadcast run beside waiting calls', async (p) => {
  const farm = p.farm('', { numWorkers: 2, concurrency: 3 });
  const held = [farm.hold('a'), farm.hold('b')];
  assert.deepEqual([sync(farm).echo(1), await broadcast(farm).id()], [1, [1, 2]]);
  for (const tag of 'ab') p.release(tag);
  await Promise.all(held);
});
