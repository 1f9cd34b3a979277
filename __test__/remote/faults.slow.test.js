'use strict';
// What happens to calls when a host or Redis is killed, stopped or absent.

const assert = require('node:assert/strict');
const { once } = require('node:events');
const { range, rejection, sleep, until } = require('../support/farm');
const { freePort } = require('../support/redis');
const { remote } = require('../support/remote');

const MODULE = `exports.work = async (id) => { await sleep(20); return [id, process.ppid]; };
  exports.hangOnHost = async (victim) => { log(process.ppid); if (process.ppid === victim) await sleep(600_000); return process.ppid; };`;

remote(
  'the calls of a host that is killed under load run elsewhere, up to maxRetries',
  async (p) => {
    await p.servers.redis();
    const file = p.module(MODULE);
    const victim = await p.servers.host(file, { workers: 4 });
    const { pid } = victim.child;
    const keyed = { computeWorkerKey: (_method, id) => `k${id % 10}` };
    const farms = [p.remote(file), p.remote(file, keyed), p.remote(file, { maxRetries: 0 })];
    const stuck = [
      farms[0].hangOnHost(pid),
      farms[1].hangOnHost(pid),
      rejection(farms[2].hangOnHost(pid)),
    ];
    await until(() => p.logged().length === 3);
    const survivor = await p.servers.host(file, { workers: 4 });
    const load = farms
      .slice(0, 2)
      .map((farm) => Promise.all(range(300).map((id) => farm.work(id))));
    await sleep(300);
    victim.child.kill('SIGKILL');
    const [unkeyed, bound, refused] = await Promise.race([
      Promise.all(stuck),
      sleep(30_000, [], { ref: false }),
    ]);
    assert.deepEqual(
      [unkeyed, bound, refused?.code],
      [survivor.child.pid, survivor.child.pid, 'ERR_WORKER_CRASHED'],
    );
    for (const results of await Promise.all(load))
      assert.deepEqual(
        results.map(([id]) => id),
        range(300),
      );
  },
);

remote('on SIGTERM a host finishes its running calls, and its keys move on', async (p) => {
  await p.servers.redis();
  const file = p.module(MODULE);
  const first = await p.servers.host(file);
  const farm = p.remote(file, { computeWorkerKey: () => 'key', maxRetries: 0 });
  const calls = [farm.hold('x'), farm.work(1)];
  await until(() => p.logged().length);
  const second = await p.servers.host(file);
  first.child.kill('SIGTERM');
  await until(() => /Finishing/.test(first.soFar.stderr));
  p.release('x');
  const [, moved] = await Promise.all(calls);
  assert.deepEqual(
    [moved, p.logged(), (await first.exited).status],
    [[1, second.child.pid], ['x'], 0],
  );
});

remote('a restart of Redis that loses everything is survived', async (p) => {
  const redis = await p.servers.redis();
  const file = p.module(MODULE);
  await p.servers.host(file);
  const farm = p.remote(file);
  await farm.work(0);
  const calls = Promise.all(range(100).map((id) => farm.work(id)));
  await sleep(100);
  redis.child.kill('SIGKILL');
  await redis.exited;
  await p.servers.redis();
  assert.deepEqual(
    (await calls).map(([id]) => id),
    range(100),
  );
});

remote(
  'Redis that is unreachable, or stops answering, rejects calls until it is back',
  async (p) => {
    const file = p.module(MODULE);
    const nowhere = p.remote(
      file,
      {},
      { redis: `redis://127.0.0.1:${await freePort()}`, connectTimeout: 1000 },
    );
    for (const error of await Promise.all(
      [nowhere.start(), ...range(50).map(() => nowhere.echo())].map(rejection),
    )) {
      assert.deepEqual([error.code, /ECONNREFUSED/.test(error.message)], ['ERR_REDIS', true]);
    }
    const redis = await p.servers.redis();
    await p.servers.host(file);
    const farm = p.remote(file, {}, { connectTimeout: 2000 });
    await farm.echo();
    redis.child.kill('SIGSTOP');
    assert.match((await rejection(farm.echo())).message, /has not answered/);
    redis.child.kill('SIGCONT');
    await until(() => farm.echo(true).catch(() => false));
  },
);

remote('with no host there is a warning, then an error, and a later host is used', async (p) => {
  await p.servers.redis();
  const file = p.module(MODULE);
  const farm = p.remote(file, {}, { hostTimeout: 4000 });
  const [[warning], error] = await Promise.all([
    once(process, 'warning'),
    rejection(farm.note('never run')),
  ]);
  assert.deepEqual([warning.code, error.code], ['ERR_NO_HOST', 'ERR_NO_HOST']);
  await p.servers.host(file);
  await until(() => farm.echo(true).catch(() => false));
  assert.deepEqual(p.logged(), []);
});
