'use strict';
// The worker module of chaos.js. A task's `act` names its side effect: `jam` blocks the worker
// after the call, `loop` never returns, and `ask` and `askSync` call the parent. With `doom`, the
// worker exits after that many milliseconds.

const { messageParent, parent, sync } = require('../..');

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
let generation;
const resultOf = ({ id, text }, answer) => ({
  id,
  answer,
  generation,
  text,
  pid: process.pid,
  slot: process.env.JEST_WORKER_ID,
});

exports.setup = (given) => (generation = given);

exports.work = (task) => {
  const { id, doom, act } = task;
  messageParent(id);
  if (doom === 0) process.exit(0);
  if (doom) setTimeout(() => process.exit(0), doom);
  if (act === 'print') console.log(`call ${id}`);
  if (act === 'timer') setTimeout(() => console.error('x'.repeat(id % 1000)), id % 5);
  if (act === 'jam') setTimeout(block, 0, 450);
  if (act === 'loop') block(Infinity);
  if (act === 'ask')
    return parent()
      .double(id)
      .then((answer) => resultOf(task, answer));
  const result = resultOf(task, act === 'askSync' ? sync(parent()).double(id) : undefined);
  return id % 10 === 0 ? new Promise((resolve) => setImmediate(resolve, result)) : result;
};

/** Yields enough items to make the stream wait for its reader. */
exports.items = function* (task) {
  messageParent(task.id);
  for (let i = 0; i < 40; i++) yield i;
  yield resultOf(task);
};
