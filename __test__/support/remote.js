'use strict';
// Declares tests of the remote farm. `remote(name, body)` gives its body a `RemoteProject`, and
// `onRedis` runs one of the local farm's tests through Redis. Both skip if there is no
// redis-server. Callers and hosts log in as a user with the ACL of docs/remote.md, so every test
// also shows that this ACL is enough.

const assert = require('node:assert/strict');
const { Redis } = require('ioredis');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { snippet } = require('./docs');
const { define, FarmProject, until } = require('./farm');
const { Servers, freeClusterPort, isRedisMissing } = require('./redis');

if (isRedisMissing && process.env.REQUIRE_REDIS) throw new Error('These tests need redis-server');
const skip = isRedisMissing && 'redis-server is not installed';

/** The words of the documented ACL SETUSER command, for the user `farm` and the prefix `build`. */
const ACL = snippet('docs/remote.md', 'ACL SETUSER').trim().split(/\s+/);
/** That user under another name, for the keys and the channel of a queue without a prefix. */
const USER = {
  name: 'limited',
  password: 'password',
  rules: ACL.slice(3).flatMap((rule) =>
    rule.includes('build')
      ? ['bull', 'soft-assert'].map((prefix) => rule.replace('build', prefix))
      : rule,
  ),
};

function send(port, method, command) {
  const client = new Redis(port, '127.0.0.1');
  return client[method](...command).finally(() => client.disconnect());
}

const runCommand = (port, ...command) => send(port, 'call', command);

/** A temporary project with its own Redis and hosts. */
class RemoteProject extends FarmProject {
  servers = new Servers(this, USER);

  constructor() {
    super({});
  }

  /** Opens a farm on the test's Redis. `pool` overrides the options of `bullmqPool`. */
  remote(file, options, pool) {
    return super.open(file, {
      numWorkers: 8,
      workerGracefulExitTimeout: 200,
      WorkerPool: bullmqPool({ redis: this.servers.url, queue: 'q', ...pool }),
      ...options,
    });
  }

  /** Returns the URL of the test's Redis for another login, such as `user:password`, or for none. */
  urlFor(login) {
    return `redis://${login ? `${login}@` : ''}127.0.0.1:${this.servers.port}`;
  }

  /** Starts the test's Redis as a Cluster of one node. */
  async startCluster() {
    this.servers.port = await freeClusterPort();
    await this.servers.redis(() => [
      '--cluster-enabled',
      'yes',
      '--cluster-announce-ip',
      '127.0.0.1',
    ]);
    // Redis 6.2 has no CLUSTER ADDSLOTSRANGE.
    await this.command('cluster', 'addslots', ...Array(16384).keys());
    await until(async () => /cluster_state:ok/.test(await this.command('cluster', 'info')));
  }

  /** Runs one command on Redis, as its default user. */
  command(...command) {
    return runCommand(this.servers.port, ...command);
  }

  /**
   * Returns the commands, keys and channels that Redis has refused to a user. Returns none if the
   * test has left no Redis that the default user can reach.
   */
  async deniedTo(user) {
    const client = new Redis(this.servers.port, '127.0.0.1', { retryStrategy: null });
    const entries = await client
      .on('error', () => {})
      .call('acl', 'log', 128)
      .catch(() => [])
      .finally(() => client.disconnect());
    const field = (entry, name) => entry[entry.indexOf(name) + 1];
    // On a Cluster, ioredis 6.2.0 gives its subscriber no `disableClientInfo`, and ignores the
    // refusal.
    const isClientInfo = (entry) =>
      field(entry, 'object').startsWith('client') &&
      field(entry, 'client-info').includes('ioredis-cluster(subscriber)');
    return entries
      .filter((entry) => field(entry, 'username') === user && !isClientInfo(entry))
      .map((entry) => field(entry, 'object'));
  }

  commandForBytes(...command) {
    return send(this.servers.port, 'callBuffer', command);
  }

  async close() {
    await Promise.allSettled(this.farms.map((farm) => farm.end()));
    await this.servers.stop();
    this.remove();
  }
}

/**
 * For the local farm's tests: each farm gets its own queue, and a host with `numWorkers` workers.
 */
class HostPerFarmProject extends RemoteProject {
  ready = this.servers.redis();

  open(file, { numWorkers = 1, ...options } = {}) {
    const queue = `q${this.farms.length}`;
    const farm = this.remote(file, { numWorkers, ...options }, { queue });
    this.servers.host(file, { workers: numWorkers, queue }).catch(() => {});
    return farm;
  }
}

const mode = (Project, label) => (name, body, options) => {
  const checked = async (project, t) => {
    await body(project, t);
    // A call can succeed although Redis has refused a command in one of BullMQ's scripts.
    if (project.servers.port) assert.deepEqual(await project.deniedTo(USER.name), []);
  };
  define(name + label, () => new Project(), checked, { skip, ...options });
};

module.exports = {
  runCommand,
  onRedis: mode(HostPerFarmProject, ' [Redis]'),
  remote: mode(RemoteProject, ''),
};
