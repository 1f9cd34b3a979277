'use strict';
// No misspelt option of `bullmqPool`, of ioredis or of a host is dropped in silence.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { project, warnings } = require('../support/farm');
const { HOST } = require('../support/redis');

const URL = 'redis://:secret@127.0.0.1:1';
const unknownToIoredis = (source, name) =>
  `${source} has "${name}", which is not a known option of ioredis. The usual ones are host, port, username, password, db, tls, sentinels and name`;

test('bullmqPool warns of each option that it does not have', (t) => {
  const warned = warnings(t);
  bullmqPool({ redis: URL, queue: 'q', prefix: 'p', connectTimeout: 1, hostTimeout: 1 });
  bullmqPool({ redis: URL, queue: 'q', prefx: 'p', numWorkers: 2, unset: undefined });
  assert.throws(() => bullmqPool({ url: URL, queue: 'q' }), { code: 'ERR_INVALID_OPTION' });
  assert.deepEqual(
    warned('ERR_INVALID_OPTION'),
    ['prefx', 'numWorkers', 'url'].map(
      (name) =>
        `bullmqPool has no option "${name}", and ignores it. It has redis, queue, prefix, connectTimeout, hostTimeout`,
    ),
  );
});

test('bullmqPool warns of each option that ioredis does not have', (t) => {
  const warned = warnings(t);
  bullmqPool({ redis: { host: 'a', port: 1, tls: {}, maxRetriesPerRequest: null }, queue: 'q' });
  bullmqPool({ redis: { url: URL, pasword: 'secret' }, queue: 'q' });
  assert.deepEqual(
    warned('ERR_INVALID_OPTION'),
    ['url', 'pasword'].map((name) => unknownToIoredis("bullmqPool's redis", name)),
  );
});

test('a host refuses a misspelt flag, and logs a misspelt option of ioredis', async (t) => {
  const p = project(t);
  const run = (...args) => p.node([HOST, 'absent.js', '--redis', URL, '--queue', 'q', ...args]);
  const misspelt = await run('--worker', '2');
  assert.equal(misspelt.status, 2);
  assert.match(misspelt.stderr, /Unknown option '--worker'/);
  p.write('redis.json', { Password: 'secret', db: 1 });
  const { stderr } = await run('--redis-options', 'redis.json');
  assert.equal(
    stderr.split('\n')[0],
    `soft-assert-host: ${unknownToIoredis('--redis-options redis.json', 'Password')}`,
  );
});
