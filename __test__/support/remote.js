'use strict';

const { Redis } = require('ioredis');
const { bullmqPool } = require('@x/soft-assert/bullmq');
const { define, FarmProject } = require('./farm');
const { Servers, missing } = require('./redis');

if (missing && process.env.REQUIRE_REDIS) throw new Error('These tests need redis-server');
const skip = missing && 'redis-server is not installed';

function send(port, how, command) {
  const client = new Redis(port, '127.0.0.1');
  return client[how](...command).finally(() => client.disconnect());
}

const ask = (port, ...command) => send(port, 'call', command);

class RemoteProject extends FarmProject {
  servers = new Servers(this);

  constructor() {
    super({});
  }

  remote(file, options, pool) {
    return super.open(file, {
      numWorkers: 8,
      workerGracefulExitTimeout: 200,
      WorkerPool: bullmqPool({ redis: this.servers.url, queue: 'q', ...pool }),
      ...options,
    });
  }

  /** Runs one command on Redis, as its default user. */
  ask(...command) {
    return ask(this.servers.port, ...command);
  }

  askForBytes(...command) {
    return send(this.servers.port, 'callBuffer', command);
  }

  async close() {
    await Promise.allSettled(this.farms.map((farm) => farm.end()));
    await this.servers.stop();
    this.remove();
  }
}

/** For the local farm's tests: each farm gets a queue, and a host with as many workers. */
class TableProject extends RemoteProject {
  ready = this.servers.redis();

  open(file, { numWorkers = 1, ...options } = {}) {
    const queue = `q${this.farms.length}`;
    const farm = this.remote(file, { numWorkers, ...options }, { queue });
    this.servers.host(file, { workers: numWorkers, queue }).catch(() => {});
    return farm;
  }
}

const mode = (Project, label) => (name, body, options) =>
  define(name + label, () => new Project(), body, { skip, ...options });

module.exports = { ask, onRedis: mode(TableProject, ' [Redis]'), remote: mode(RemoteProject, '') };
