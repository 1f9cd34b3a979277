'use strict';
// The functions that the workers of bench/waiting run. Those that ask return their last answer.

const { receiveMessageOnPort } = require('node:worker_threads');

exports.wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms, ms));

exports.askParent = async (trips, isBlocking) => {
  const { parent, sync } = require('../..');
  let last;
  if (isBlocking) for (let i = 0; i < trips; i++) last = sync(parent()).resolve(`lib-${i}`);
  else for (let i = 0; i < trips; i++) last = await parent().resolve(`lib-${i}`);
  return last;
};

exports.askPort = async ({ port, flag, trips, isBlocking }) => {
  const pending = new Map();
  const ask = (id, specifier) =>
    new Promise((resolve) => {
      pending.set(id, resolve);
      port.postMessage([id, specifier]);
    });
  const askBlocking = (id, specifier) => {
    Atomics.store(flag, 0, 0);
    port.postMessage([id, specifier]);
    while (Atomics.load(flag, 0) === 0) Atomics.wait(flag, 0, 0);
    return receiveMessageOnPort(port).message[1];
  };
  let last;
  if (isBlocking) {
    for (let i = 0; i < trips; i++) last = askBlocking(i, `lib-${i}`);
    return last;
  }
  port.on('message', ([id, answer]) => {
    pending.get(id)(answer);
    pending.delete(id);
  });
  for (let i = 0; i < trips; i++) last = await ask(i, `lib-${i}`);
  return last;
};
