'use strict';

const { messageParent } = require('./dist/farm/message-parent');
const { FifoQueue, PriorityQueue } = require('./dist/farm/queues');
const { Worker } = require('./dist/farm/worker');
const soft = require('./dist/soft/soft-assert');

// For callers compiled by Babel or TypeScript, which look for `default` only with this mark.
Object.defineProperty(exports, '__esModule', { value: true });

exports.SoftAssert = soft.SoftAssert;
exports.softAssert = soft.softAssert;
exports.proxy = soft.proxy;
exports.soft = soft.soft;
exports.wrap = soft.wrap;
exports.flush = soft.flush;

exports.default = Worker;
exports.Worker = Worker;
exports.FifoQueue = FifoQueue;
exports.PriorityQueue = PriorityQueue;
exports.messageParent = messageParent;
