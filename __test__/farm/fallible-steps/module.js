'use strict';
// The worker module of scenario.js.

const assert = require('node:assert');
const fs = require('node:fs');
const { currentSignal, messageParent, parent, proxy, sync, transfer } = require('../../..');

// A module with such handlers keeps its worker alive after a throw, which must not hang a call.
process.on('uncaughtException', () => {}).on('unhandledRejection', () => {});

exports.echo = (value) => value;
exports.print = (text) => console.log(text);
exports.talk = (message) => messageParent(message);
exports.check = () => proxy(assert).fail('soft');
exports.ask = (value) => parent().same(value);
exports.askBlocking = (value) => sync(parent()).same(value);
exports.move = () => {
  const bytes = new Uint8Array(1);
  return transfer(bytes, [bytes.buffer]);
};
exports.closePort = (port) => port.close();
exports.count = function* (length) {
  for (let i = 0; i < length; i++) yield i;
};
exports.untilAborted = () =>
  new Promise((resolve) => {
    currentSignal().addEventListener('abort', () => resolve());
    messageParent('started');
  });
exports.crashOnce = (file) => {
  if (fs.existsSync(file)) return 'retried';
  fs.writeFileSync(file, '');
  process.exit(1);
};
