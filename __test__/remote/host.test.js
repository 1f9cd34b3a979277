'use strict';
// The quick tests of the remote farm: the stored formats, the host's command, passwords and TLS.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Worker } = require('../..');
const { Queue } = require('bullmq');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { checkJob, readCall, readReply } = require('../../dist/remote/format');
const { project, rejection, thrown, until } = require('../support/farm');
const { HOST } = require('../support/redis');
const { remote } = require('../support/remote');
const frozen = require('./format-1.json');

test('a job and a reply of format 1 are read', () => {
  const value = require('./format-1-value')();
  assert.deepEqual(readCall(checkJob(frozen.job).call).args, [value]);
  assert.deepEqual(readReply(Buffer.from(frozen.reply, 'base64')), {
    job: 'j',
    host: 'h',
    kind: 'returned',
    value,
  });
});

test('a job and a reply of format 2 are read', () => {
  const { job, reply } = require('./format-2.json');
  const chunked = { name: 'c-0', length: 100_000 };
  assert.deepEqual(
    [checkJob(job).call, readReply(Buffer.from(reply, 'base64')).value],
    [chunked, chunked],
  );
});

remote('a host serves a caller of format 1, with large values and keys too', async (p) => {
  await p.servers.redis();
  await p.servers.host(
    p.module('exports.echo = (value) => (messageParent(1), [value, "x".repeat(2e5)]);'),
  );
  const [host] = await p.command('zrange', 'soft-assert:q:hosts', 0, -1);
  const replies = `soft-assert:q:replies:${frozen.job.caller}`;
  for (const [name, data] of [
    ['q', frozen.job],
    [`q@${host}`, { ...frozen.job, key: 'k' }],
  ]) {
    const queue = new Queue(name, { connection: { url: p.urlFor() } });
    await queue
      .add('echo', data, { jobId: 'c-0', removeOnComplete: true })
      .finally(() => queue.close());
    await until(async () => (await p.command('llen', replies)) === 2);
    assert.deepEqual((await p.commandForBytes('lpop', replies, 2)).map(readReply), [
      { job: 'c-0', host, kind: 'message', value: 1 },
      {
        job: 'c-0',
        host,
        kind: 'returned',
        value: [require('./format-1-value')(), 'x'.repeat(2e5)],
      },
    ]);
  }
});

test('the command explains itself, and shows no password', async (t) => {
  const p = project(t);
  assert.match((await p.node([HOST, '--help'])).stdout, /^Usage: soft-assert-host/);
  const url = 'redis://:secret@127.0.0.1:1';
  const runs = [
    [[], 2],
    [['w.js', '--redis', url], 2],
    [['w.js', `--reddis=${url}`], 2],
    [['w.js', '--redis', url, '--queue=q', '--workers=0'], 2],
    [[url, '--redis', url, '--queue=q'], 2],
    [['w.js', '--redis', url, '--queue', `${url}/${'x'.repeat(80)}`], 2],
    [['w.js', '--redis', url, '--queue=q', '--prefix', url], 2],
    [['w.js', '--redis-options', url, '--queue=q'], 2],
    [['w.js', '--redis-options', p.write('bad.json', 'password: secret'), '--queue=q'], 2],
    [['w.js', '--redis', 'redis://:secret%@x', '--queue=q'], 2],
    [['absent.js', '--redis', url, '--queue=q'], 1],
  ];
  for (const [args, expected] of runs) {
    const { status, stderr } = await p.node([HOST, ...args], { env: { REDIS_URL: '' } });
    assert.deepEqual(
      [status, /^soft-assert-host: /.test(stderr), /secret/.test(stderr)],
      [expected, true, false],
      stderr,
    );
  }
  for (const options of [
    url,
    { redis: 'http://:secret@x', queue: 'q' },
    { redis: url, queue: 'a:b' },
    { redis: url, queue: url },
    { redis: url, queue: { password: 'secret' } },
    { redis: url, queue: 'q', prefix: '{}' },
    { redis: url, queue: 'q', hostTimeout: url },
    { redis: { password: 'secret', keyPrefix: 'a' }, queue: 'q' },
    ...['%', '/', '?', '#'].map((sign) => ({ redis: `redis://secret:1${sign}@x`, queue: 'q' })),
  ]) {
    const error = thrown(() => bullmqPool(options));
    assert.deepEqual(
      [/^ERR_INVALID/.test(error.code), /secret/.test(inspect(error))],
      [true, false],
    );
  }
  assert.doesNotMatch(thrown(() => new Worker(url)).message, /secret/);
});

remote('a host runs only its own exports, and a malformed or newer job fails alone', async (p) => {
  await p.servers.redis();
  await p.servers.host(
    p.file(
      `await 0; export const echo = (value) => value; export const _own = () => 1; export const teardown = () => 1;`,
      '.mjs',
    ),
  );
  const names = ['absent', 'toString', 'teardown'];
  const farm = p.remote(p.module(`log('loaded')`), { exposedMethods: ['echo', ...names] });
  for (const name of names)
    assert.equal((await rejection(farm[name]())).code, 'ERR_UNKNOWN_METHOD');

  const queue = new Queue('q', { connection: { url: p.urlFor() } });
  try {
    const bad = [
      null,
      {},
      { ...frozen.job, call: 'AAAA' },
      { ...frozen.job, retries: 'many' },
      { ...frozen.job, v: 3 },
    ];
    const jobs = await Promise.all(bad.map((data) => queue.add('echo', data)));
    await until(async () => (await queue.getFailedCount()) === bad.length);
    const reasons = await Promise.all(
      jobs.map(async ({ id }) => (await queue.getJob(id)).failedReason),
    );
    assert.deepEqual(
      reasons.map((reason) => /malformed|format 3/.exec(reason)[0]),
      [...Array(4).fill('malformed'), 'format 3'],
    );
    const replies = await p.commandForBytes(
      'lrange',
      `soft-assert:q:replies:${frozen.job.caller}`,
      0,
      -1,
    );
    assert.deepEqual(
      replies.map((bytes) => readReply(bytes).value.code),
      Array(3).fill('ERR_JOB_FORMAT'),
    );
  } finally {
    await queue.close();
  }
  assert.deepEqual([await farm.echo(1), p.logged()], [1, []]);
});

remote('a wrong password is a clear error on both sides, and is never shown', async (p) => {
  await p.servers.redis(() => ['--requirepass', 'right']);
  p.servers.url = p.urlFor(':hunter%402');
  const file = p.module();
  for (const error of [
    await rejection(p.remote(file).echo()),
    await rejection(p.servers.host(file)),
  ]) {
    assert.match(error.message, /Cannot use Redis at redis:\/\/127.0.0.1:\d+: WRONGPASS/);
    assert.doesNotMatch(inspect(error, { depth: 9, showHidden: true }), /hunter/);
  }
});

remote('rediss:// works, with a password and a private CA', async (p) => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => p.path(name));
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject],
    { stdio: 'ignore' },
  );
  await p.servers.redis((port) => [
    '--port',
    '0',
    '--tls-port',
    `${port}`,
    '--tls-cert-file',
    cert,
    '--tls-key-file',
    key,
    '--tls-auth-clients',
    'no',
    '--requirepass',
    'p@ss',
  ]);
  p.servers.url = `rediss://:p%40ss@127.0.0.1:${p.servers.port}`;
  const file = p.module();
  const options = `import fs from 'node:fs'; export default { tls: { ca: fs.readFileSync('cert.pem') } };`;
  await p.servers.host(file, { args: ['--redis-options', p.write('redis.mjs', options)] });
  const redis = {
    host: '127.0.0.1',
    port: p.servers.port,
    password: 'p@ss',
    tls: { ca: p.read('cert.pem') },
  };
  assert.equal(await p.remote(file, {}, { redis }).echo('secure'), 'secure');
  const untrusting = await rejection(p.remote(file, {}, { connectTimeout: 1000 }).echo());
  assert.match(untrusting.message, /self.signed/);
});

test('a host prefetches jobs only during a streak of short calls', () => {
  const prefetch = new (require('../../dist/remote/host/prefetch').Prefetch)();
  const depthAfter = (count, ms) => {
    for (let i = 0; i < count; i++) prefetch.recordDuration(ms);
    return prefetch.depth;
  };
  assert.deepEqual(
    [depthAfter(49, 1), depthAfter(1, 6), depthAfter(49, 1), depthAfter(1, 1), depthAfter(1, 100)],
    [1, 1, 1, 8, 1],
  );
});
