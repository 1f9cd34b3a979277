'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { Worker } = require('../..');
const { range, rejection } = require('../support/farm');

function farmOn(send, options) {
  class WorkerPool {
    send = send;
    start = async () => {};
    end = async () => ({ forceExited: true });
    getStdout = () => 'out';
    getStderr = () => 'err';
  }
  return new Worker(__filename, { WorkerPool, numWorkers: 2, exposedMethods: ['run'], ...options });
}

test('a WorkerPool gets one call for each worker at a time, and answers for the farm', async () => {
  const sent = [];
  const farm = farmOn((worker, request, _onStart, onEnd, onMessage) =>
    sent.push({ worker, request, onEnd, onMessage }),
  );
  const calls = range(4).map((i) => farm.run(i));
  assert.deepEqual(
    sent.map(({ worker, request }) => [worker, request]),
    [
      [0, [1, true, 'run', [0]]],
      [1, [1, true, 'run', [1]]],
    ],
  );
  const messages = [];
  calls[1].UNSTABLE_onCustomMessage((message) => messages.push(message));
  sent[1].onMessage('early');
  sent[1].onEnd(null, 'one');
  sent[1].onEnd(null, 'again');
  sent[1].onMessage('late');
  assert.deepEqual(
    [await calls[1], messages, sent.length, sent[2].worker],
    ['one', ['early'], 3, 1],
  );
  assert.deepEqual([farm.getStdout(), farm.getStderr()], ['out', 'err']);
  assert.deepEqual(await farm.end(), { forceExited: true });
  for (const i of [0, 2, 3]) assert.equal((await rejection(calls[i])).code, 'ERR_FARM_ENDED');
});

test('a WorkerPool may answer at once, or throw', async () => {
  let first;
  const farm = farmOn(
    (_worker, [, , , [i]], _onStart, onEnd) => {
      if (i === 0) first = onEnd;
      else if (i === 1) throw new Error('refused');
      else onEnd(null, i);
    },
    { numWorkers: 1 },
  );
  const outcomes = Promise.allSettled(range(50_000).map((i) => farm.run(i)));
  first(null, 0);
  const values = (await outcomes).map(({ value, reason }) => value ?? reason.message);
  assert.deepEqual(values, range(50_000).with(1, 'refused'));
});
