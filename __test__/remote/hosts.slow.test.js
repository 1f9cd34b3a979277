'use strict';
// How calls are distributed over hosts and their workers, and what a host does as it shuts down.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { Queue } = require('bullmq');
const { PriorityQueue } = require('../..');
const { range, sleep, until, warnings } = require('../support/farm');
const { remote } = require('../support/remote');

const MODULE = `exports.host = () => process.ppid;
  exports.where = () => [process.pid, exports.id()];
  exports.work = async (ms, tag) => { await sleep(ms); if (tag) log(tag); return process.ppid; };
  exports.holdAndReportHost = async (tag) => (log(process.ppid), await exports.hold(tag), process.ppid);`;
const oneKey = { computeWorkerKey: () => 'key' };

/** Starts Redis and a number of hosts. Returns the module's path, followed by the hosts. */
async function serve(p, hosts, workers) {
  await p.servers.redis();
  const file = p.module(MODULE);
  return [file, ...(await Promise.all(range(hosts).map(() => p.servers.host(file, { workers }))))];
}

remote('a call does not wait at a host that a keyed call has filled', async (p) => {
  const [file] = await serve(p, 2, 1);
  const [keyed, unkeyed] = [p.remote(file, oneKey), p.remote(file, { maxRetries: 0 })];
  await Promise.all([keyed.start(), unkeyed.start()]);
  const held = keyed.holdAndReportHost('x');
  await until(() => p.logged().length);
  for (let i = 0; i < 20; i++) assert.notEqual(await unkeyed.host(), Number(p.logged()[0]));
  p.release('x');
  const busy = await held;
  await until(async () => (await Promise.all(range(4).map(() => unkeyed.work(20)))).includes(busy));
});

remote('calls that a host prefetched do not wait behind a long one', async (p) => {
  const [file] = await serve(p, 2, 1);
  const farm = p.remote(file, { numWorkers: 64 });
  const [before, held, behind] = [
    range(1500).map(() => farm.host()),
    farm.hold('x'),
    range(300).map(() => farm.host()),
  ];
  await Promise.all([...before, ...behind]);
  p.release('x');
  await held;
});

remote('keyed and unkeyed calls both get their turn on a host that is always full', async (p) => {
  const [file] = await serve(p, 1, 1);
  const keyed = p.remote(file, { computeWorkerKey: (_method, _ms, _tag, i) => `${i % 4}` });
  const unkeyed = p.remote(file);
  await keyed.start();
  const backlog = range(100).map((i) => keyed.work(20, 'keyed', i));
  await until(() => p.logged().length);
  await Promise.all([...backlog, ...range(100).map(() => unkeyed.work(20, 'unkeyed'))]);
  const early = p
    .logged()
    .slice(0, 100)
    .filter((tag) => tag === 'unkeyed').length;
  assert.ok(early > 15 && early < 85, `${early} of the first 100 were unkeyed`);
});

remote('a host goes on taking calls after a large one, while a long one runs', async (p) => {
  const [file] = await serve(p, 1, 3);
  const farm = p.remote(file);
  const held = farm.hold('x');
  await until(() => p.logged().length);
  // The host pauses and resumes its BullMQ `Worker` for each large message.
  for (let i = 0; i < 3; i++) assert.equal((await farm.echo('x'.repeat(1e5))).length, 1e5);
  p.release('x');
  await held;
});

remote('a key whose worker is busy holds up no other key on its host', async (p) => {
  const [file] = await serve(p, 1, 2);
  const farms = range(3).map(() => p.remote(file, oneKey));
  const other = p.remote(file, { computeWorkerKey: () => 'other' });
  await Promise.all([...farms, other].map((farm) => farm.start()));
  const held = farms.map((farm) => farm.hold('x'));
  await until(() => p.logged().length);
  assert.equal(await other.id(), 2);
  p.release('x');
  assert.deepEqual(await Promise.all(held), [1, 1, 1]);
});

remote(
  "an urgent call overtakes another caller's calls, and a low-priority call waits for them",
  async (p) => {
    const [file] = await serve(p, 1, 1);
    const unranked = p.remote(file);
    const ranked = p.remote(file, {
      taskQueue: new PriorityQueue((_method, tag) => (tag === 'urgent' ? -1 : 1)),
    });
    const held = unranked.hold('x');
    await until(() => p.logged().length);
    const calls = [
      ranked.note('low'),
      unranked.note('a'),
      unranked.note('b'),
      ranked.note('urgent'),
    ];
    await until(async () => (await p.command('zcard', 'bull:q:prioritized')) === 4);
    p.release('x');
    await Promise.all([held, ...calls]);
    assert.deepEqual(p.logged(), ['x', 'urgent', 'a', 'b', 'low']);
  },
);

remote('equal setupArgs share workers, and --workers limits those of all setups', async (p) => {
  const [file] = await serve(p, 1, 2);
  const big = 'x'.repeat(100_000);
  const where = (setupArgs) => p.remote(file, { setupArgs, ...oneKey }).where();
  const first = await where([{ a: 1, big }]);
  assert.deepEqual([await where([{ a: 1, big }]), await where([{ big, a: 1 }])], [first, first]);
  const locations = await Promise.all(range(6).map((n) => where([n])));
  const isAlive = (pid) => {
    try {
      return process.kill(pid, 0);
    } catch {
      return false;
    }
  };
  assert.equal(new Set(locations.map(([pid]) => pid)).size, 6);
  assert.deepEqual(
    [first, ...locations]
      .filter(([pid]) => isAlive(pid))
      .map(([, id]) => id)
      .sort(),
    [1, 2],
  );
});

remote(
  "a dead caller's jobs are dropped, and a blocked caller's are only delayed",
  async (p, t) => {
    warnings(t);
    const [file] = await serve(p, 0);
    const program = (tag) => `const { bullmqPool } = require('@x/soft-assert/bullmq');
    const WorkerPool = bullmqPool({ redis: '${p.servers.url}', queue: 'q' });
    const farm = new (require('@x/soft-assert').Worker)(${JSON.stringify(file)}, { WorkerPool, maxRetries: 0 });
    farm.note('${tag}').then(console.log).finally(() => farm.end());`;
    const [dead, blocked] = ['dead', 'blocked'].map((tag) => p.run(program(tag)));
    await until(async () => (await p.command('zcard', 'bull:q:prioritized')) === 2);
    dead.child.kill('SIGKILL');
    blocked.child.kill('SIGSTOP');
    // Wait until both callers' heartbeat keys have expired.
    await until(async () => (await p.command('keys', '*:pulse')).length === 0);
    await p.servers.host(file);
    await until(async () => (await p.command('zcard', 'bull:q:prioritized')) === 0);
    await sleep(500);
    assert.equal(fs.existsSync(p.log), false);
    blocked.child.kill('SIGCONT');
    assert.deepEqual([(await blocked).stdout, p.logged()], ['blocked\n', ['blocked']]);
  },
);

remote(
  'the only host finishes a call that outlasts hostTimeout while it shuts down',
  async (p, t) => {
    warnings(t);
    const [file, host] = await serve(p, 1, 1);
    const farm = p.remote(file, {}, { hostTimeout: 1000 });
    const [running, waiting] = [
      farm.holdAndReportHost('x'),
      farm.host().catch((error) => error.code),
    ];
    await until(() => p.logged().length);
    host.child.kill('SIGTERM');
    assert.equal(await waiting, 'ERR_NO_HOST');
    p.release('x');
    assert.deepEqual([await running, (await host.exited).status], [host.child.pid, 0]);
  },
);

remote('a host that is shutting down declines the keyed calls that have not started', async (p) => {
  const [file, first] = await serve(p, 1, 1);
  const farm = p.remote(file, { computeWorkerKey: (_method, key) => key, maxRetries: 0 });
  await farm.start();
  const held = farm.holdAndReportHost('x');
  await until(() => p.logged().length);
  const waiting = ['a', 'b'].map((key) => farm.host(key));
  const second = await p.servers.host(file);
  first.child.kill('SIGTERM');
  assert.deepEqual(await Promise.all(waiting), [second.child.pid, second.child.pid]);
  p.release('x');
  assert.equal(await held, first.child.pid);
});

remote(
  "a dead host's jobs are deleted, also while a caller cleans up after that host",
  async (p) => {
    await p.servers.redis();
    const { port } = p.servers;
    const queue = new Queue('q@dead', { connection: { host: '127.0.0.1', port } });
    await queue.add('left', {}).finally(() => queue.close());
    await p.command('zadd', 'soft-assert:q:hosts', 0, 'dead');
    const deleteMeta = `const socket = net.connect(${port}, '127.0.0.1');
    socket.on('data', () => socket.end()).write('DEL bull:q@dead:meta\\r\\n');`;
    let hasCleanedUp = false;
    // The script that deletes a queue is known by its key, which is the prefix of the queue's keys.
    const { url } = await p.servers.proxy(Infinity, (bytes) => {
      if (!hasCleanedUp && bytes.includes('bull:q@dead:\r\n')) {
        hasCleanedUp = true;
        execFileSync(process.execPath, ['-e', deleteMeta]);
      }
      return bytes;
    });
    const host = await p.servers.host(p.module(MODULE), { url });
    assert.ok(hasCleanedUp);
    assert.deepEqual([await p.command('keys', 'bull:q@dead:*'), host.soFar.stderr], [[], '']);
  },
);
