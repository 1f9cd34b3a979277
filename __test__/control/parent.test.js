'use strict';

const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { test } = require('node:test');
const { collect, FifoQueue, parent, proxy, stats, stream, sync } = require('../..');
const { withOptions, Worker } = require('../..');
const { inBoth, inThreads, range, rejection, sleep, thrown, until } = require('../support/farm');

/** `ask` and `askSync` call one of the parent's functions, and log the error that it fails with. */
const ASKS = `const { parent, sync } = require('@x/soft-assert');
  const logged = (error) => { log('failed ' + (error?.code ?? error)); throw error; };
  exports.ask = (name, ...args) => parent()[name](...args).catch(logged);
  exports.askSync = (name, ...args) => {
    try { return sync(parent())[name](...args); } catch (error) { logged(error); }
  };`;
const METHODS = ['ask', 'askSync'];
const never = () => new Promise(() => {});

for (const method of METHODS) {
  inBoth(`${method}: values and errors travel as a call's do`, async (p) => {
    const error = Object.assign(new RangeError('no', { cause: 1 }), { line: 3 });
    const functions = {
      same: (...args) => args,
      later: (value) => sleep(20, value),
      fail: () => Promise.reject(error),
      failFalsy() {
        throw 0;
      },
      detached() {
        const buffer = new ArrayBuffer(1);
        structuredClone(buffer, { transfer: [buffer] });
        return buffer;
      },
    };
    const farm = p.farm(ASKS, { parent: functions });
    const values = [new Map([[1n, new Date(0)]]), Buffer.alloc(5 << 20, 1), 'é'.repeat(40 << 20)];
    for (const value of values)
      assert.deepEqual(await farm[method]('same', value, undefined), [value, undefined]);
    assert.equal(await farm[method]('later', 7), 7);
    const got = await rejection(farm[method]('fail'));
    assert.ok(got instanceof RangeError);
    assert.deepEqual([got.message, got.cause, got.line], ['no', 1, 3]);
    assert.equal(await rejection(farm[method]('failFalsy')), 0);
    assert.equal((await rejection(farm[method]('detached'))).code, 'ERR_NOT_CLONEABLE');
    const unknown = await rejection(farm[method]('missing'));
    assert.equal(unknown.code, 'ERR_UNKNOWN_METHOD');
    assert.match(unknown.message, /parent\(\)\.missing\(\)/);
  });

  inBoth(`${method}: functions run in their call's context, also during sync()`, async (p) => {
    const storage = new AsyncLocalStorage();
    const options = { numWorkers: 2, parent: { store: () => storage.getStore() } };
    for (const taskQueue of [undefined, new (class extends FifoQueue {})()]) {
      const farm = p.farm(ASKS, { ...options, taskQueue });
      const calls = range(20).map((n) => storage.run(n, () => farm[method]('store')));
      assert.equal(
        storage.run('blocked', () => sync(farm)[method]('store')),
        'blocked',
      );
      assert.deepEqual(await Promise.all(calls), range(20));
    }
  });

  inBoth(`${method}: an abort rejects the request, and the worker stays`, async (p) => {
    const controller = new AbortController();
    let answer;
    const wait = () => (controller.abort('stop'), new Promise((resolve) => (answer = resolve)));
    const farm = p.farm(ASKS, { parent: { wait, one: () => 1 } });
    const call = withOptions(farm, { signal: controller.signal })[method]('wait');
    assert.equal(await rejection(call), 'stop');
    await farm.id();
    answer('too late');
    assert.equal(await farm[method]('one'), 1);
    // 20 is the code of an AbortError.
    assert.deepEqual([p.logged(), stats(farm).restarts], [['failed 20'], 0]);
  });

  inBoth(`${method}: a timeout rejects the call and the request`, async (p) => {
    const farm = p.farm(ASKS, { parent: { never, one: () => 1 } });
    await farm[method]('one');
    const error = await rejection(withOptions(farm, { timeout: 300 })[method]('never'));
    assert.equal(await farm[method]('one'), 1);
    assert.deepEqual([error.code, p.logged()], ['ERR_TASK_TIMEOUT', ['failed ERR_TASK_TIMEOUT']]);
  });

  inBoth(`${method}: end() lets a quick answer through, and rejects a slow one`, async (p) => {
    let asked = 0;
    const functions = { never: () => (asked++, never()), soon: () => (asked++, sleep(50, 'soon')) };
    const farm = p.farm(ASKS, {
      numWorkers: 2,
      parent: functions,
      workerGracefulExitTimeout: 3000,
    });
    await farm.start();
    const [slow, quick] = [rejection(farm[method]('never')), farm[method]('soon')];
    await until(() => asked === 2);
    assert.deepEqual(await farm.end(), { forceExited: false });
    assert.deepEqual([(await slow).code, await quick], ['ERR_FARM_ENDED', 'soon']);
    assert.deepEqual(p.logged(), ['failed ERR_FARM_ENDED']);
  });
}

inBoth('an answer for a worker that has died does not reach its replacement', async (p) => {
  const source = `${ASKS}; exports.askAndDie = () => { parent().wait(); process.exit(0); };`;
  const answers = [];
  const wait = () => new Promise((resolve) => answers.push(resolve));
  const farm = p.farm(source, { parent: { wait } });
  assert.equal((await rejection(farm.askAndDie())).code, 'ERR_WORKER_CRASHED');
  const call = farm.ask('wait');
  await until(() => answers.length === 2);
  answers[0]('for the dead');
  await sleep(20);
  answers[1]('for the living');
  assert.equal(await call, 'for the living');
});

inBoth("a call's own functions come before the farm's, and keep their this", async (p) => {
  class Host {
    #name;
    constructor(name) {
      this.#name = name;
    }
    name() {
      return this.#name;
    }
  }
  const farm = p.farm(ASKS, {
    concurrency: 8,
    parent: { name: () => 'farm', other: () => 'other' },
  });
  const views = range(20).map((n) => withOptions(farm, { parent: new Host(n) }));
  const calls = [...views.map((view) => view.ask('name')), farm.ask('name'), views[0].ask('other')];
  assert.deepEqual(await Promise.all(calls), [...range(20), 'farm', 'other']);
});

inBoth('thousands of requests may be open, and be answered in any order', async (p) => {
  const source = `${ASKS}; exports.many = (n) =>
    Promise.all(Array.from({ length: n }, (_, i) => parent().batch(i)));`;
  const open = [];
  const batch = (i) =>
    new Promise((resolve) => {
      if (open.push(() => resolve(i * 2)) === 5000) open.reverse().forEach((answer) => answer());
    });
  const farm = p.farm(source, { parent: { batch } });
  assert.deepEqual(
    await farm.many(5000),
    range(5000).map((i) => i * 2),
  );
});

inBoth('blocking and async requests mix, and timers run between requests', async (p) => {
  const source = `${ASKS}; exports.mix = async () => {
    const slow = parent().later('slow');
    const blocking = sync(parent()).later('blocking');
    let hasFired = false;
    setTimeout(() => (hasFired = true), 5);
    while (!hasFired) await parent().now();
    const unanswered = parent().later('last');
    await sleep(1);
    sync(parent()).now();
    return [await slow, blocking, await unanswered];
  };`;
  const farm = p.farm(source, { parent: { later: (value) => sleep(30, value), now() {} } });
  assert.deepEqual(await farm.mix(), ['slow', 'blocking', 'last']);
});

inBoth(
  'the module may use parent() as it loads, in setup, in a stream and in teardown',
  async (p) => {
    const source = `${ASKS}; const host = parent();
    exports.setup = () => host.note('setup');
    exports.teardown = () => host.note('teardown').then(() => log('answered'));
    exports.unawaited = () => void host.note('unawaited');
    exports.items = async function* () { yield await host.note('item'); };`;
    const notes = [];
    const farm = p.farm(source, { parent: { note: (text) => sleep(5, notes.push(text)) } });
    await farm.start();
    await farm.unawaited();
    assert.deepEqual(notes, ['setup', 'unawaited']);
    for await (const item of stream(farm).items()) assert.equal(item, 3);
    await farm.end();
    assert.deepEqual([notes.at(-1), p.logged()], ['teardown', ['answered']]);
  },
);

inBoth(
  'a callback that has lost its context still reaches its call through parent()',
  async (p) => {
    const source = `${ASKS}; const queue = [];
    exports.setup = () => void setInterval(() => queue.shift()?.(), 1).unref();
    exports.pooled = () => {
      const host = parent();
      return new Promise((resolve) => queue.push(() => resolve(host.which())));
    };`;
    const farm = p.farm(source, { concurrency: 4 });
    const calls = range(4).map((n) => withOptions(farm, { parent: { which: () => n } }).pooled());
    assert.deepEqual(await Promise.all(calls), range(4));
  },
);

inBoth(
  "so does one that runs in another call's context, and the module's own result serves all",
  async (p) => {
    const source = `${ASKS}; const ofModule = parent(); const batch = [];
    exports.batched = async () => {
      const host = parent();
      const viaBatch = new Promise((resolve) => {
        if (batch.push(() => resolve(host.which())) === 3) for (const run of batch) run();
      });
      return [await ofModule.which(), await viaBatch];
    };`;
    const farm = p.farm(source, { concurrency: 3 });
    const calls = range(3).map((n) => withOptions(farm, { parent: { which: () => n } }).batched());
    assert.deepEqual(
      await Promise.all(calls),
      range(3).map((n) => [n, n]),
    );
  },
);

inBoth("a soft check in a function of the parent's joins the caller's scope", async (p) => {
  const farm = p.farm(ASKS, { parent: { check: (n) => proxy(assert).equal(n, 0) } });
  const lists = await Promise.all([1, 2].map((n) => collect(() => farm.ask('check', n))));
  assert.deepEqual(
    lists.map((errors) => errors.map(({ actual }) => actual)),
    [[1], [2]],
  );
});

inBoth(
  "an argument that cannot be cloned fails only its request, and JSON's rules apply",
  async (p) => {
    const source = `${ASKS}; exports.bad = () => parent().same(() => {}).catch((error) => error.code);`;
    const same = (value) => value;
    const farm = p.farm(source, { parent: { same } });
    assert.deepEqual([await farm.bad(), await farm.ask('same', 1)], ['ERR_NOT_CLONEABLE', 1]);
    const epoch = () => new Date(0);
    const json = p.farm(`${ASKS}; exports.type = async () => typeof (await parent().epoch());`, {
      parent: { epoch },
      forkOptions: { serialization: 'json' },
    });
    assert.equal(await json.type(), 'string');
  },
);

inThreads(
  'shared memory in replies and in the arguments of other calls does not mix',
  async (p) => {
    const shared = (n) => new Int32Array(new SharedArrayBuffer(4)).fill(n);
    const next = (view) => shared(view[0] + 1);
    const farm = p.farm(ASKS, { concurrency: 8, parent: { next } });
    const views = await Promise.all(range(200).map((n) => farm[METHODS[n % 2]]('next', shared(n))));
    assert.deepEqual(
      views.map(([n]) => n - 1),
      range(200),
    );
  },
);

test('outside a worker, parent() fails only when a function is called', async () => {
  const host = await parent();
  assert.equal(JSON.stringify(host), '{}');
  assert.equal(thrown(() => host.resolve()).code, 'ERR_NOT_IN_WORKER');
  assert.equal(thrown(() => sync(host).resolve()).code, 'ERR_NOT_IN_WORKER');
});

test('parent must be an object, and a WorkerPool cannot have it', async () => {
  const pooled = { exposedMethods: ['run'], WorkerPool: class {} };
  const open = (options) => new Worker(__filename, { ...pooled, ...options });
  assert.equal(thrown(() => open({ parent() {} })).code, 'ERR_INVALID_OPTION');
  assert.equal(thrown(() => withOptions(open(), { parent: [] })).code, 'ERR_INVALID_OPTION');
  assert.equal(thrown(() => open({ parent: {} })).code, 'ERR_UNSUPPORTED');
  const call = withOptions(open(), { parent: {} }).run();
  assert.equal((await rejection(call)).code, 'ERR_UNSUPPORTED');
});
