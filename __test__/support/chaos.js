'use strict';
// Makes calls of every kind while workers are killed at random, and checks each call's outcome.

const assert = require('node:assert/strict');
const { createInterface } = require('node:readline');
const { PriorityQueue, restart, stream, sync, withOptions, Worker } = require('../..');
const { isWindows } = require('./platform');

function seeded(state) {
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}

const RING_BUFFER_BYTES = 4 << 20;
const SIZES = [...Array(200).fill(3), 300, 300, 300, 70_000];
/**
 * Each `act` is chosen for about one call in this many. `leave` is a stream whose reader stops
 * early, and chaos-worker.js explains the others.
 */
const ODDS = {
  loop: 4000,
  jam: 5000,
  stream: 200,
  leave: 200,
  ask: 20,
  askSync: 40,
  abort: 50,
  timer: 50,
  print: 20,
};
const isStream = (act) => act === 'stream' || act === 'leave';
const ABORTED = new Error('aborted');

async function readItems(farm, task) {
  let count = 0;
  for await (const item of stream(farm).items(task)) {
    if (typeof item === 'object') return (assert.equal(count, 40), item);
    assert.equal(item, count++);
    if (task.act === 'leave' && count === 3) throw ABORTED;
  }
}

/** Makes a blocking call, while the other callers' calls are waiting or running. */
function block(farm, task, messages) {
  const timeout = task.act === 'loop' ? 30 : undefined;
  return sync(withOptions(farm, { timeout, onMessage: (message) => messages.push(message) })).work(
    task,
  );
}

function start(farm, task) {
  if (isStream(task.act)) return readItems(farm, task);
  if (task.act === 'loop') return withOptions(farm, { timeout: 30 }).work(task);
  if (task.act !== 'abort') return farm.work(task);
  const controller = new AbortController();
  setTimeout(() => controller.abort(ABORTED), task.id % 3);
  return withOptions(farm, { signal: controller.signal }).work(task);
}

/**
 * `onProgress` is called ten times, and the farm is restarted at every third of those. Resolves
 * with the counts of what happened.
 */
module.exports = async ({
  calls,
  kills,
  threads,
  prioritised,
  seed,
  concurrency = 1,
  onProgress,
}) => {
  const random = seeded(seed);
  const farm = new Worker(require.resolve('./chaos-worker'), {
    numWorkers: 3,
    enableWorkerThreads: threads,
    computeWorkerKey: (_method, { key }) => key,
    taskQueue: prioritised ? new PriorityQueue((_method, { id }) => id % 5) : undefined,
    concurrency,
    parent: { double: (id) => id * 2 },
    setupArgs: [0],
    // A call that never yields holds up its worker's other calls for the whole grace period.
    workerGracefulExitTimeout: concurrency === 1 ? 10_000 : 1000,
  });
  const counts = {
    returned: 0,
    crashed: 0,
    overdue: 0,
    aborted: 0,
    large: 0,
    kills: 0,
    blocked: 0,
  };
  const slotOfKey = new Map();
  const killed = new Set();
  /**
   * Holds 1 for a line of output that is expected but has not arrived, and -1 for one that arrived
   * before its call's result.
   */
  const lines = new Map();
  const tally = (line, step) => {
    const balance = (lines.get(line) ?? 0) + step;
    if (balance === 0) lines.delete(line);
    else lines.set(line, balance);
  };
  createInterface(farm.getStdout()).on('line', (line) => tally(line, -1));
  let [made, settled, streaming, reruns] = [0, 0, 0, 0];
  const restarts = [];

  function taskOf(id) {
    const key = random(3) === 0 ? `key ${random(50)}` : null;
    const large = random(2500) === 0;
    const size = large
      ? RING_BUFFER_BYTES + (random(3) - 1) * (1 + random(2 ** random(21)))
      : SIZES[random(SIZES.length)];
    counts.large += large;
    // Every second thousand of calls has no streams, which leaves room for blocking calls.
    const acts = Object.keys(ODDS).filter((name) => id % 2000 < 1000 || !isStream(name));
    const act = acts.find((name) => random(ODDS[name]) === 0);
    // A thread cannot be killed from here, so `doom` tells the worker to exit by itself.
    const doom = threads && !act && isKillDue() && ++counts.kills ? random(3) : undefined;
    return { id, key, act, doom, text: String(id % 10).repeat(size) };
  }

  const isKillDue = () =>
    counts.kills < Math.min(kills, Math.floor((settled * (kills + 1)) / calls));

  function count(task, error) {
    if (error === ABORTED) return counts.aborted++;
    if (task.act === 'loop' && error.code === 'ERR_TASK_TIMEOUT') return counts.overdue++;
    assert.equal(error.code, 'ERR_WORKER_CRASHED', error.stack);
    counts.crashed++;
  }

  async function call(task) {
    const { id, key, act, text } = task;
    const streams = isStream(act);
    // A stream would hold its worker for as long as its reader is blocked.
    const blocks =
      !streams && act !== 'abort' && streaming === 0 && (id % 10 < 3 || act === 'loop');
    // The worker sends the call's id whenever it starts the call, so a second id means a rerun.
    // Nothing listens to the messages of a stream, so its list stays empty.
    const messages = [];
    const generation = restarts.length;
    counts.blocked += blocks;
    streaming += streams;
    let result;
    try {
      const promise = blocks ? block(farm, task, messages) : start(farm, task);
      promise.UNSTABLE_onCustomMessage?.((message) => messages.push(message));
      result = await promise;
    } catch (error) {
      return count(task, error);
    } finally {
      settled++;
      streaming -= streams;
      reruns += Math.max(messages.length - 1, 0);
    }
    counts.returned++;
    assert.deepEqual([result.id, [...new Set(messages)]], [id, streams ? [] : [id]]);
    assert.ok(result.text === text);
    assert.ok(result.generation >= generation, 'a call ran on a worker from before a restart');
    if (act?.startsWith('ask')) assert.equal(result.answer, id * 2);
    if (act === 'print') tally(`call ${id}`, 1);
    if (key)
      assert.equal(slotOfKey.get(key) ?? slotOfKey.set(key, result.slot).get(key), result.slot);
    if (threads || !isKillDue() || killed.has(result.pid)) return;
    killed.add(result.pid);
    try {
      process.kill(result.pid, random(2) ? 'SIGKILL' : 'SIGTERM');
      counts.kills++;
    } catch (error) {
      assert.equal(error.code, 'ESRCH');
    }
  }

  const caller = async () => {
    while (made < calls) {
      if (++made % (calls / 10) === 0) onProgress?.(counts);
      if (made % (calls * 0.3) === 0)
        restarts.push(restart(farm, { setupArgs: [restarts.length + 1] }));
      await call(taskOf(made));
    }
  };
  try {
    await Promise.all(Array.from({ length: 200 }, caller));
    await Promise.all(restarts);
  } finally {
    await farm.end();
  }
  assert.equal(counts.returned + counts.crashed + counts.overdue + counts.aborted, calls);
  // A kill is retried only on Windows, where it looks like `process.exit(1)`.
  // A timeout cuts short the other calls of its worker, which run again unless they are streams.
  const cutShort = counts.overdue * (concurrency - 1);
  if (threads || !isWindows) assert.ok(reruns <= cutShort, 'a call ran twice');
  const lostToCrashes = counts.crashed + reruns;
  assert.ok(
    lostToCrashes <= counts.kills * concurrency + cutShort,
    'a call that had not started was counted as crashed',
  );
  // A call may print and then be killed, but never return without its line.
  for (const [line, balance] of lines) assert.ok(/^call \d+$/.test(line) && balance < 0, line);
  assert.ok(lines.size <= lostToCrashes, 'a line was printed twice');
  return counts;
};
