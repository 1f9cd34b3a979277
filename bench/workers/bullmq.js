'use strict';
// The worker process of the plain BullMQ baseline in remote/subject.js.

const { Worker } = require('bullmq');
const tasks = require('./tasks');

const [port, concurrency] = process.argv.slice(2).map(Number);
new Worker('q', async ({ name, data }) => tasks[name](...data), {
  connection: { host: '127.0.0.1', port },
  concurrency,
});
