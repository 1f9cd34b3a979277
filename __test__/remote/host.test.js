'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { test } = require('node:test');
const { inspect } = require('node:util');
const { Queue } = require('bullmq');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { checkJob, readCall, readReply } = require('../../dist/remote/format');
const { project, rejection, thrown, until } = require('../support/farm');
const { HOST } = require('../support/redis');
const remote = require('../support/remote');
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

test('the command explains itself, and shows no password', async (t) => {
  const p = project(t);
  assert.match((await p.node([HOST, '--help'])).stdout, /^Usage: soft-assert-host/);
  const url = 'redis://:secret@127.0.0.1:1';
  const runs = [
    [[], 2],
    [['w.js', '--redis', url], 2],
    [['w.js', `--reddis=${url}`], 2],
    [['w.js', '--redis', url, '--queue=q', '--workers=0'], 2],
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
  ]) {
    const error = thrown(() => bullmqPool(options));
    assert.deepEqual([error.name, /secret/.test(inspect(error))], ['TypeError', false]);
  }
});

remote('a host runs only its own exports, and a malformed or newer job fails alone', async (p) => {
  await p.cluster.redis();
  await p.cluster.host(
    p.file(
      `await 0; export const echo = (value) => value; export const _own = () => 1; export const teardown = () => 1;`,
      '.mjs',
    ),
  );
  const names = ['absent', 'toString', 'teardown'];
  const farm = p.remote(p.module(`log('loaded')`), { exposedMethods: ['echo', ...names] });
  for (const name of names)
    assert.equal((await rejection(farm[name]())).code, 'ERR_UNKNOWN_METHOD');

  await p.inspect(async (connection) => {
    const queue = new Queue('q', { connection });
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
    const replies = await connection.lrangeBuffer(
      `soft-assert:q:replies:${frozen.job.caller}`,
      0,
      -1,
    );
    assert.deepEqual(
      replies.map((bytes) => readReply(bytes).value.code),
      Array(3).fill('ERR_JOB_FORMAT'),
    );
    await queue.close();
  });
  assert.deepEqual([await farm.echo(1), p.logged()], [1, []]);
});

remote('a wrong password is a clear error on both sides, and is never shown', async (p) => {
  await p.cluster.redis(() => ['--requirepass', 'right']);
  p.cluster.url = p.cluster.url.replace('//', '//:hunter%402@');
  const file = p.module();
  for (const error of [
    await rejection(p.remote(file).echo()),
    await rejection(p.cluster.host(file)),
  ]) {
    assert.match(error.message, /Cannot use Redis at redis:\/\/127.0.0.1:\d+: WRONGPASS/);
    assert.doesNotMatch(inspect(error, { depth: 9, showHidden: true }), /hunter/);
  }
});

remote('rediss:// works, with a password', async (p) => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => p.path(name));
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1'];
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert, ...subject],
    { stdio: 'ignore' },
  );
  await p.cluster.redis((port) => [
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
  p.cluster.url = `rediss://:p%40ss@127.0.0.1:${p.cluster.port}`;
  const [file, env] = [p.module(), { NODE_EXTRA_CA_CERTS: cert }];
  await p.cluster.host(file, { env });
  const { stdout, stderr } = await p.run(
    `const { bullmqPool } = require('@x/soft-assert/bullmq');
    const farm = new (require('@x/soft-assert').Worker)(${JSON.stringify(file)}, { WorkerPool: bullmqPool({ redis: '${p.cluster.url}', queue: 'q' }) });
    farm.echo('secure').then(console.log).finally(() => farm.end());`,
    { env },
  );
  assert.deepEqual([stdout, stderr], ['secure\n', '']);
  const untrusting = await rejection(p.remote(file, {}, { connectTimeout: 1000 }).echo());
  assert.match(untrusting.message, /self.signed/);
});

test('a host takes jobs ahead only during a streak of short calls', () => {
  const prefetch = new (require('../../dist/remote/host/prefetch').Prefetch)();
  const after = (count, ms) => {
    for (let i = 0; i < count; i++) prefetch.ran(ms);
    return prefetch.depth;
  };
  assert.deepEqual(
    [after(49, 1), after(1, 6), after(49, 1), after(1, 1), after(1, 100)],
    [1, 1, 1, 8, 1],
  );
});
