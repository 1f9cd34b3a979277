'use strict';
// Lists the benchmarks of the remote farm. subject.js runs each subject in a process of its own.

const { isRedisMissing } = require('../../__test__/support/redis');
const { pairs } = require('../measure');

if (isRedisMissing)
  console.log('Leaving out the remote benchmarks: redis-server is not installed.');

module.exports = pairs(
  'remote',
  require.resolve('./subject'),
  isRedisMissing
    ? []
    : [
        {
          name: 'bullmq',
          title: 'add(i, 1) through Redis, 64 in flight, 2 workers',
          subjects: ['ours', 'plain BullMQ, concurrency 2', 'plain BullMQ, concurrency 16'],
          unit: 'µs',
          target: 0.8,
          rounds: 11,
        },
        {
          name: 'hosts',
          title: 'Tasks that wait 50 ms, on 4 workers a host',
          subjects: ['2 hosts', '1 host'],
          unit: 'µs',
          rounds: 3,
        },
      ],
);
