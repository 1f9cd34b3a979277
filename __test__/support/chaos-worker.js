'use strict';

const { messageParent } = require('../..');

exports.work = ({ id, doom, text }) => {
  messageParent(id);
  if (doom === 0) process.exit(0);
  if (doom) setTimeout(() => process.exit(0), doom);
  const result = { id, text, pid: process.pid, place: process.env.JEST_WORKER_ID };
  return id % 10 === 0 ? new Promise((resolve) => setImmediate(resolve, result)) : result;
};
