'use strict';
// A Redis that refuses commands: because of an ACL, at `maxmemory`, or as a read-only replica.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Redis } = require('ioredis');
const { withOptions } = require('../..');
const { runPreflight } = require('../../dist/remote/host/preflight');
const { RedisKeys } = require('../../dist/remote/redis-keys');
const { snippet } = require('../support/docs');
const { range, rejection, root, until, warnings } = require('../support/farm');
const { freePort } = require('../support/redis');
const { remote } = require('../support/remote');

const ACL = snippet('docs/remote.md', 'ACL SETUSER').trim().split(/\s+/);
const MODULE = `const { currentSignal } = require('@x/soft-assert');
  exports.bytes = async (size, tag) => (tag && (await exports.hold(tag)), Buffer.alloc(size));
  exports.waitForAbort = () => new Promise((r) => { currentSignal().onabort = () => r(log('aborted')); log('started'); });`;

/** Starts Redis with the ACL user from the docs, to which `rules` are added. */
async function startWithAcl(p, ...rules) {
  await p.servers.redis();
  await p.command(...ACL, ...rules);
  const url = p.urlFor('farm:password');
  const file = p.module(MODULE);
  return {
    host: (options) => p.servers.host(file, { url, args: ['--prefix', 'build'], ...options }),
    farm: (options) => p.remote(file, options, { redis: url, prefix: 'build' }),
  };
}

async function assertRefused(promise, reason) {
  const { code, message } = await rejection(promise);
  assert.equal(code, 'ERR_REDIS', message);
  assert.match(message, reason);
}

remote(
  'the ACL in the docs is enough, crashes included, and all keys are under the prefix',
  async (p) => {
    const { host, farm: open } = await startWithAcl(p);
    const first = await host({ workers: 3 });
    const [farm, keyed] = [
      open({ setupArgs: ['x'.repeat(1e5)] }),
      open({ computeWorkerKey: () => 'k' }),
    ];
    await Promise.all([farm.echo(Buffer.alloc(1e6)), keyed.start()]);
    const stop = new AbortController();
    const aborted = rejection(withOptions(farm, { signal: stop.signal }).waitForAbort());
    await until(() => p.logged().includes('started'));
    stop.abort();
    await Promise.all([aborted, until(() => p.logged().includes('aborted'))]);
    const held = [farm.hold('a'), keyed.hold('b'), keyed.echo(1)];
    await until(() => p.logged().length === 4);
    const second = await host({ workers: 1 });
    first.child.kill('SIGKILL');
    ['a', 'b'].forEach((tag) => setTimeout(() => p.release(tag), 1000));
    await Promise.all([...held, ...range(50).flatMap(() => [farm.echo(1), keyed.nap(5)])]);
    // A host that has been dead for long has its queue removed.
    for (const id of await p.command('zrange', 'build:q:hosts', 0, 0))
      await p.command('zadd', 'build:q:hosts', 0, id);
    await until(async () => (await p.command('zcard', 'build:q:hosts')) === 1);
    assert.deepEqual(
      (await p.command('keys', '*')).filter((key) => !key.startsWith('build:')),
      [],
    );
    await Promise.all([farm.end(), keyed.end()]);
    second.child.kill('SIGTERM');
    const { status, stderr } = await second.exited;
    assert.deepEqual([status, stderr], [0, 'soft-assert-host: Finishing running calls\n']);
    assert.deepEqual(await p.deniedTo('farm'), []);
  },
);

remote('a host exits at its start for any key, channel or command that it lacks', async (p) => {
  const { host } = await startWithAcl(p);
  const denials = [
    ['resetkeys', '~build:q:*'],
    ['resetchannels'],
    ['-smembers'],
    ['-bzpopmin'],
    ['-evalsha'],
    ['-time'],
  ];
  for (const rules of denials) {
    await p.command(...ACL, ...rules);
    const { message } = await rejection(host());
    assert.match(message, /^soft-assert-host: Cannot use Redis at \S+ NOPERM/, `${rules}`);
    assert.equal((await p.servers.started.at(-1).exited).status, 1);
  }
});

remote("a host's preflight covers every command in the ACL that its jobs need", async (p) => {
  await p.servers.redis();
  const keys = new RedisKeys('q', 'build');
  const unchecked = [];
  for (const rule of ACL.filter((word) => /^\+\w+$/.test(word) && word !== '+info')) {
    await p.command(...ACL, rule.replace('+', '-'));
    const client = new Redis(p.urlFor('farm:password'));
    await runPreflight(keys, client, 'h')
      .then(
        () => unchecked.push(rule),
        () => {},
      )
      .finally(() => client.disconnect());
  }
  // The host runs PING, SUBSCRIBE and TIME itself as it starts. Only callers need BLMOVE, PUBLISH and
  // RENAME. Without HDEL a host only logs an error when a job fails, so it must still start.
  assert.deepEqual(unchecked.sort(), [
    '+blmove',
    '+hdel',
    '+ping',
    '+publish',
    '+rename',
    '+subscribe',
    '+time',
  ]);
});

remote(
  'a host that loses a permission counts as absent until the permission is back',
  async (p, t) => {
    warnings(t);
    const { host } = await startWithAcl(p);
    const { soFar } = await host();
    const farm = p.remote(
      p.module(),
      {},
      { redis: p.urlFor(), prefix: 'build', hostTimeout: 1000 },
    );
    await farm.echo();
    await p.command(...ACL, '-lpush');
    assert.equal((await rejection(farm.echo())).code, 'ERR_NO_HOST');
    assert.match(soFar.stderr, /NOPERM.*lpush/);
    await p.command(...ACL);
    await until(() => farm.echo(true).catch(() => false));
  },
);

remote("a caller's calls reject for any key or command that it lacks", async (p) => {
  const { host, farm } = await startWithAcl(p);
  await host({ url: p.urlFor() });
  for (const rules of [
    ['resetkeys', '~other'],
    ['-blmove'],
    ['-zrangebyscore'],
    ['-incr'],
    ['-hget'],
  ]) {
    await p.command(...ACL, ...rules);
    await assertRefused(farm().bytes(1e6), /NOPERM|can't run|ACL failure/);
  }
});

remote('an abort that may not be published is a warning', async (p, t) => {
  const warned = warnings(t);
  const { host, farm } = await startWithAcl(p, 'resetchannels');
  await host({ url: p.urlFor() });
  const stop = new AbortController();
  const call = rejection(withOptions(farm(), { signal: stop.signal }).waitForAbort());
  await until(() => p.logged().length);
  stop.abort();
  await Promise.all([call, until(() => /NOPERM.*channel/.test(warned('ERR_REDIS')))]);
});

remote('maxmemory rejects the call or the reply that it hits, and no other', async (p) => {
  await p.servers.redis();
  const file = p.module(MODULE);
  await p.servers.host(file);
  const farm = p.remote(file);
  await p.command('config', 'set', 'maxmemory', '12mb');
  await assertRefused(farm.echo(Buffer.alloc(3e7)), /OOM/);
  // Until the server has freed the refused call's chunks, it refuses the next call too.
  await until(async () => /used_memory:(\d+)/.exec(await p.command('info', 'memory'))[1] < 8e6);
  await assertRefused(farm.bytes(3e7), /^The host could not reply to bytes\(\).*OOM/);
  const held = farm.bytes(1, 'x');
  await until(() => p.logged().length);
  await p.command('config', 'set', 'maxmemory', '1');
  await assertRefused(farm.echo(1), /OOM/);
  assert.match((await rejection(p.servers.host(file))).message, /OOM/);
  p.release('x');
  await assertRefused(held, /OOM/);
  await p.command('config', 'set', 'maxmemory', '0');
  assert.deepEqual([await farm.echo(1), p.logged()], [1, ['x']]);
});

remote('a read-only replica is refused, at the start or later', async (p) => {
  await p.servers.redis();
  const file = p.module();
  await p.servers.host(file);
  const farm = p.remote(file);
  await farm.echo();
  await p.command('replicaof', '127.0.0.1', await freePort());
  await Promise.all([farm, p.remote(file)].map((it) => assertRefused(it.echo(), /READONLY/)));
  assert.match((await rejection(p.servers.host(file))).message, /READONLY/);
  await p.command('replicaof', 'no', 'one');
  await until(() => farm.echo(true).catch(() => false));
});

remote('a database that does not exist is refused, and database 0 is left alone', async (p) => {
  await p.servers.redis();
  await p.command('acl', 'setuser', p.servers.user.name, '+select');
  const [file, url] = [p.module(), `${p.servers.url}/99`];
  await assertRefused(p.remote(file, {}, { redis: url }).echo(), /out of range/);
  assert.match((await rejection(p.servers.host(file, { url }))).message, /out of range/);
  await p.servers.host(file, { url: `${p.servers.url}/3` });
  assert.equal(await p.remote(file, {}, { redis: `${p.servers.url}/3` }).echo(1), 1);
  assert.deepEqual(await p.command('keys', '*'), []);
});

remote('the ACL in the docs is enough on a Cluster, with what they add', async (p) => {
  const [added] = /(`\+cluster\S+`[ a-z]*)+/.exec(
    fs.readFileSync(`${root}/docs/remote.md`, 'utf8'),
  );
  await p.startCluster();
  await p.command(...ACL.map((it) => it.replace('build', '{build}')));
  const [file, url] = [p.module(MODULE), p.urlFor('farm:password')];
  const host = () => p.servers.host(file, { url, args: ['--prefix', '{build}'] });
  for (const rule of added.match(/\+[\w|]+/g)) {
    const { message } = await rejection(host());
    // Redis 6.2 names the command without its subcommand.
    assert.ok(
      message.includes(`no permissions to run the '${rule.slice(1).split('|')[0]}`),
      message,
    );
    await p.command('acl', 'setuser', 'farm', rule);
  }
  await p.command('acl', 'log', 'reset');
  await host();
  assert.equal(await p.remote(file, {}, { redis: url, prefix: '{build}' }).echo(1), 1);
  assert.deepEqual(await p.deniedTo('farm'), []);
});
