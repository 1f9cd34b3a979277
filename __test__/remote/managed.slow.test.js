'use strict';
// Sentinel and Cluster, each with real servers and a failover.

const assert = require('node:assert/strict');
const { setTimeout: sleep } = require('node:timers/promises');
const { withOptions } = require('../..');
const { range, rejection, until } = require('../support/farm');
const { freeClusterPort } = require('../support/redis');
const { runCommand, remote } = require('../support/remote');

const MODULE = `const { currentSignal } = require('@x/soft-assert');
  exports.waitForAbort = () => new Promise((r) => { currentSignal().onabort = () => r(log('aborted')); log('started'); });`;
const QUICK_SYNC = ['--repl-diskless-sync-delay', '0'];
const isInSync = async (port) =>
  /master_link_status:up/.test(await runCommand(port, 'info', 'replication'));
/** Gives the test's user the prefix `{build}`, and the command that the docs add for a Cluster. */
const allowCluster = (p, port) =>
  runCommand(
    port,
    'acl',
    'setuser',
    p.servers.user.name,
    '~{build}:*',
    '&{build}:*',
    '+cluster|slots',
  );

/**
 * Makes unkeyed, keyed, large and aborted calls, kills the master while a call is in flight, and
 * then makes the same calls again.
 */
async function assertSurvivesFailover(p, file, pool, master) {
  const computeWorkerKey = (_method, n) => (n % 2 ? `${n % 10}` : null);
  const farm = p.remote(file, { computeWorkerKey }, { connectTimeout: 60_000, ...pool });
  const exercise = async () => {
    assert.deepEqual(await Promise.all(range(100).map((n) => farm.echo(n))), range(100));
    assert.equal((await farm.echo('x'.repeat(1e6))).length, 1e6);
    const [stop, lines] = [new AbortController(), p.logged().length];
    const call = rejection(withOptions(farm, { signal: stop.signal }).waitForAbort());
    await until(() => p.logged().length > lines);
    stop.abort();
    await Promise.all([call, until(() => p.logged().at(-1) === 'aborted')]);
  };
  await exercise();
  const held = farm.hold('x');
  await until(() => p.logged().at(-1) === 'x');
  master.child.kill('SIGKILL');
  p.release('x');
  await held;
  await exercise();
}

remote('Sentinel works through ioredis options, and a failover loses no call', async (p) => {
  const master = await p.servers.redis(() => QUICK_SYNC);
  const replica = await p.servers.server(['--replicaof', '127.0.0.1', `${master.port}`]);
  await until(() => isInSync(replica.port));
  const config = `sentinel monitor main 127.0.0.1 ${master.port} 1\nsentinel down-after-milliseconds main 2000\n`;
  const sentinel = await p.servers.server(['--sentinel'], undefined, config);
  const { name: username, password } = p.servers.user;
  const sentinels = [{ host: '127.0.0.1', port: sentinel.port }];
  const redis = { sentinels, name: 'main', username, password };
  const file = p.module(MODULE);
  await p.servers.host(file, { url: '', args: ['--redis-options', p.write('redis.json', redis)] });
  await assertSurvivesFailover(p, file, { redis }, master);
});

remote(
  'a Cluster works with a hash tag, from any node, and a failover loses no call',
  async (p) => {
    const nodes = [];
    const flags = ['--cluster-enabled', 'yes', '--cluster-node-timeout', '2000', ...QUICK_SYNC];
    for (let i = 0; i < 4; i++) nodes.push(await p.servers.server(flags, await freeClusterPort()));
    for (const { port } of nodes) await allowCluster(p, port);
    const [seed, other, master, replica] = nodes;
    // The hash slot of the tag {build} is in the last range, which goes to `master`.
    const slots = [
      [0, 1],
      [2, 3],
      [4, 16383],
    ];
    for (const [i, range] of slots.entries()) {
      await runCommand(nodes[i].port, 'cluster', 'set-config-epoch', i + 1);
      await runCommand(
        nodes[i].port,
        'cluster',
        'addslots',
        ...Array.from({ length: range[1] - range[0] + 1 }, (_, n) => range[0] + n),
      );
    }
    for (const { port } of [other, master, replica])
      await runCommand(seed.port, 'cluster', 'meet', '127.0.0.1', port);
    const id = await runCommand(master.port, 'cluster', 'myid');
    await until(() => runCommand(replica.port, 'cluster', 'replicate', id).catch(() => false));
    for (const { port } of nodes) {
      await until(async () => /cluster_state:ok/.test(await runCommand(port, 'cluster', 'info')));
      await until(async () => /slave/.test(await runCommand(port, 'cluster', 'nodes')));
    }
    await until(() => isInSync(replica.port));

    const [file, url] = [p.module(MODULE), p.servers.urlOf(seed.port)];
    for (const untagged of [
      p.servers.host(file, { url }),
      p.remote(file, {}, { redis: url }).echo(),
    ].map(rejection)) {
      assert.match((await untagged).message, /a prefix with a hash tag/);
    }
    await p.servers.host(file, { url, args: ['--prefix', '{build}'] });
    await assertSurvivesFailover(p, file, { redis: url, prefix: '{build}' }, master);
  },
);

remote(
  'a host takes calls again after its Cluster was down for longer than BullMQ waits',
  async (p) => {
    await p.startCluster();
    await allowCluster(p, p.servers.port);
    const file = p.module();
    await p.servers.host(file, { args: ['--prefix', '{build}'] });
    const farm = p.remote(file, {}, { prefix: '{build}', connectTimeout: 60_000 });
    assert.equal(await farm.echo(1), 1);

    const blockedClients = async () =>
      (await p.command('client', 'list')).match(/^id=\d+(?=.*cmd=bzpopmin)/gm) ?? [];
    await until(async () => (await blockedClients()).length === 2);
    const before = await blockedClients();
    await p.command('cluster', 'delslots', 0);
    await until(async () => !(await blockedClients()).some((id) => before.includes(id)));
    await sleep(500);
    await p.command('cluster', 'addslots', 0);
    assert.equal(await farm.echo(2), 2);
  },
  { timeout: 60_000 },
);
