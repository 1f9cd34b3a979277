'use strict';

const { bullmqPool } = require('@x/soft-assert/bullmq');
const { inProcesses } = require('./farm');
const { Cluster, missing } = require('./redis');

if (missing && process.env.REQUIRE_REDIS) throw new Error('These tests need redis-server');
const skip = missing && 'redis-server is not installed';

/** A test whose project also has `cluster`, `remote(file, options, poolOptions)` and `inspect`. */
module.exports = (name, body) =>
  inProcesses(
    name,
    async (p) => {
      p.cluster = new Cluster(p);
      p.remote = (file, options, pool) =>
        p.open(file, {
          numWorkers: 8,
          workerGracefulExitTimeout: 200,
          WorkerPool: bullmqPool({ redis: p.cluster.url, queue: 'q', ...pool }),
          ...options,
        });
      p.inspect = async (use) => {
        const client = new (require('ioredis').Redis)(p.cluster.url, {
          maxRetriesPerRequest: null,
        });
        try {
          return await use(client);
        } finally {
          client.disconnect();
        }
      };
      try {
        await body(p);
      } finally {
        await Promise.allSettled(p.farms.map((farm) => farm.end()));
        await p.cluster.stop();
      }
    },
    { skip },
  );
