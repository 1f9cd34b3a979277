'use strict';
// Makes calls while workers are killed at random, and checks each call's outcome.

const assert = require('node:assert/strict');
const { PriorityQueue, Worker } = require('../..');

function seeded(state) {
  return (below) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}

const SIZES = [...Array(200).fill(3), 300, 300, 300, 70_000];

/** `onProgress` is called ten times. Resolves with the counts of what happened. */
module.exports = async ({ calls, kills, threads, prioritised, seed, onProgress }) => {
  const random = seeded(seed);
  const farm = new Worker(require.resolve('./chaos-worker'), {
    numWorkers: 3,
    enableWorkerThreads: threads,
    computeWorkerKey: (_method, { key }) => key,
    taskQueue: prioritised ? new PriorityQueue((_method, { id }) => id % 5) : undefined,
  });
  const counts = { returned: 0, crashed: 0, kills: 0 };
  const homes = new Map();
  const killed = new Set();
  let made = 0;

  async function call(id) {
    const key = random(3) === 0 ? `key ${random(50)}` : null;
    const size = random(20_000) === 0 ? 3e6 : SIZES[random(SIZES.length)];
    // A thread cannot be killed from here, so a call brings its doom along.
    const due =
      counts.kills < Math.floor(((counts.returned + counts.crashed) * (kills + 1)) / calls);
    const doom = threads && due && ++counts.kills ? random(3) : undefined;
    const promise = farm.work({ id, key, doom, text: String(id % 10).repeat(size) });
    const heard = [];
    promise.UNSTABLE_onCustomMessage((message) => heard.push(message));
    let result;
    try {
      result = await promise;
    } catch (error) {
      assert.equal(error.code, 'ERR_WORKER_CRASHED', error.stack);
      assert.ok(heard.length <= 1, 'a call ran twice');
      return void counts.crashed++;
    }
    // None of these deaths is of a kind that is retried.
    assert.deepEqual([result.id, heard], [id, [id]]);
    assert.ok(result.text === String(id % 10).repeat(size));
    if (key) assert.equal(homes.get(key) ?? homes.set(key, result.place).get(key), result.place);
    const owed = Math.floor((++counts.returned * (kills + 1)) / calls) > counts.kills;
    if (!threads && owed && counts.kills < kills && !killed.has(result.pid)) {
      killed.add(result.pid);
      counts.kills++;
      process.kill(result.pid, random(2) ? 'SIGKILL' : 'SIGTERM');
    }
  }

  const lane = async () => {
    while (made < calls) {
      if (++made % (calls / 10) === 0) onProgress?.(counts);
      await call(made);
    }
  };
  try {
    await Promise.all(Array.from({ length: 200 }, lane));
  } finally {
    await farm.end();
  }
  assert.equal(counts.returned + counts.crashed, calls);
  assert.ok(counts.crashed <= counts.kills, 'a call that had not started was charged');
  return counts;
};
