'use strict';

const assert = require('node:assert/strict');
const { subscribe, unsubscribe } = require('node:diagnostics_channel');
const { test } = require('node:test');
const { FifoQueue, restart, stats, sync, withOptions, Worker } = require('../..');
const { inBoth, rejection, thrown, until, warnings } = require('../support/farm');

/** Returns the list to which the messages of a channel are added for the rest of the test. */
function listen(t, name) {
  const messages = [];
  const onMessage = (message) => messages.push(message);
  subscribe(`soft-assert:${name}`, onMessage);
  t.after(() => unsubscribe(`soft-assert:${name}`, onMessage));
  return messages;
}

const MISBEHAVES = `exports.fail = () => { throw 'no'; };
  exports.exit = () => process.exit(0);
  exports.dieLater = (text) => void setTimeout(() => { throw new Error(text); });
  exports.jam = () => void setTimeout(() => { log('jam'); for (;;); });`;

inBoth('each call is published once as it is made, and once as it settles', async (p, t) => {
  const [starts, ends] = [listen(t, 'call:start'), listen(t, 'call:end')];
  for (const taskQueue of [undefined, new (class extends FifoQueue {})()]) {
    const module = p.module(MISBEHAVES);
    const farm = p.open(module, { taskQueue });
    await farm.start();
    const call = farm.echo(1);
    assert.deepEqual([starts, ends], [[{ module, method: 'echo', args: [1] }], []]);
    await call;
    assert.equal(thrown(sync(farm).fail), 'no');
    await rejection(withOptions(farm, { signal: AbortSignal.abort('stop') }).echo());
    assert.deepEqual(ends, [
      { module, method: 'echo', args: [1], result: 1 },
      { module, method: 'fail', args: [], error: 'no' },
      { module, method: 'echo', args: [], error: 'stop' },
    ]);
    assert.ok(ends.every((message, i) => message === starts[i]));
    starts.length = ends.length = 0;
  }
});

test('so is a call of a WorkerPool', async (t) => {
  const ends = listen(t, 'call:end');
  const WorkerPool = class {
    send = (_worker, _request, _onStart, onEnd) => onEnd(null, 'done');
  };
  await new Worker(__filename, { exposedMethods: ['run'], WorkerPool }).run();
  assert.deepEqual(ends, [{ module: __filename, method: 'run', args: [], result: 'done' }]);
});

inBoth("a worker's start and exit are published, with its ids", async (p, t) => {
  const [starts, exits] = [listen(t, 'worker:start'), listen(t, 'worker:exit')];
  const module = p.module();
  const farm = p.open(module);
  const [pid, threadId] = (await farm.pid()).split('/').map(Number);
  await farm.end();
  const worker = {
    module,
    id: 1,
    ...(p.threads ? { pid: null, threadId } : { pid, threadId: null }),
  };
  assert.deepEqual(starts, [worker]);
  assert.deepEqual(exits, [
    { ...worker, cause: 'ended', exitCode: 0, signal: null, error: undefined },
  ]);
});

const CAUSES = {
  idle: [{ idleTimeout: 1 }, (farm) => farm.id()],
  restart: [{}, (farm) => restart(farm)],
  'memory-limit': [{ idleMemoryLimit: 0 }, (farm) => farm.id()],
  timeout: [{ taskTimeout: 20 }, (farm) => rejection(farm.hold('never'))],
  crash: [{}, (farm) => rejection(farm.exit())],
  'failed-start': [{ setupArgs: ['die'] }, (farm) => rejection(farm.id())],
  stuck: [
    { taskTimeout: 1000 },
    async (farm, p) => (await farm.jam(), await until(() => p.logged().length), farm.id()),
  ],
};
inBoth('an exit names its cause, and none of these is a death between calls', async (p, t) => {
  const [exits, warned] = [listen(t, 'worker:exit'), warnings(t)];
  for (const [cause, [options, provoke]] of Object.entries(CAUSES)) {
    const farm = p.farm(`${MISBEHAVES}; exports.setup = (die) => die && process.exit(1);`, options);
    await provoke(farm, p);
    await until(() => exits.length > 0);
    await farm.end();
    assert.equal(exits.splice(0)[0].cause, cause);
  }
  assert.deepEqual(warned('ERR_WORKER_CRASHED'), []);
});

inBoth('a worker that dies between calls gives one warning for each way of dying', async (p, t) => {
  const exits = listen(t, 'worker:exit');
  const { mock } = t.mock.method(process, 'emitWarning', () => {});
  const farm = p.farm(MISBEHAVES);
  for (const [i, text] of ['first', 'first', 'second'].entries()) {
    await farm.dieLater(text);
    await until(() => stats(farm).restarts > i);
  }
  assert.deepEqual([exits[0].cause, exits[0].error.message], ['crash', 'first']);
  const [[message, { code, detail }], ...others] = mock.calls.map((call) => call.arguments);
  assert.match(message, /^Worker 1 of .*file0.js died between calls \(exit code 1\)/);
  assert.match(detail, /Error: first\n.*file0.js/);
  assert.deepEqual([code, others.length], ['ERR_WORKER_CRASHED', 1]);
});
