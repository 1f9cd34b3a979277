'use strict';
// Redis may lose the chunks of a large reply, by eviction for example. The call must not then
// succeed without that reply, which may be a soft failure.

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { collect } = require('../..');
const { ChunkStore } = require('../../dist/remote/chunk-store');
const { Connections } = require('../../dist/remote/connections');
const { ReplyWriter } = require('../../dist/remote/host/reply-writer');
const { QueueConfig } = require('../../dist/remote/queue-config');
const { rejection, until } = require('../support/farm');
const { remote } = require('../support/remote');

const MODULE = `const softAssert = require('@x/soft-assert').proxy(require('node:assert'));
  exports.check = async () => { await exports.hold('go'); softAssert.fail('x'.repeat(70_000)); return 'done'; };`;

/**
 * Lets the held call go on, and deletes the first chunk of its large reply. This process is blocked
 * meanwhile, so its farm cannot download the reply first.
 */
function releaseAndLoseChunk(p) {
  const script = `const redis = new (require('ioredis').Redis)(${p.servers.port}, '127.0.0.1');
    (async () => {
      let key;
      while (!key || !(await redis.hdel(key, 0))) [key] = await redis.keys('*:parcels:*');
      redis.disconnect();
    })();`;
  p.release('go');
  execFileSync(process.execPath, ['-e', script], { cwd: __dirname, timeout: 20_000 });
}

async function serve(p, options) {
  await p.servers.redis();
  const file = p.module(MODULE);
  await p.servers.host(file);
  return p.remote(file, options);
}

remote('a call runs again if Redis loses its large soft failure', async (p) => {
  const farm = await serve(p);
  const failures = await collect(async () => {
    const call = farm.check();
    await until(() => p.logged().length);
    releaseAndLoseChunk(p);
    assert.equal(await call, 'done');
  });
  assert.deepEqual(
    [failures.map(({ message }) => message.length), p.logged()],
    [[70_000], ['go', 'go']],
  );
});

remote('without retries, that call rejects', async (p) => {
  const farm = await serve(p, { maxRetries: 0 });
  const outcome = rejection(farm.check());
  await until(() => p.logged().length);
  releaseAndLoseChunk(p);
  assert.equal((await outcome).code, 'ERR_WORKER_CRASHED');
});

remote('a caller of format version 1 gets no outcome after a lost reply', async (p) => {
  await p.servers.redis();
  const config = new QueueConfig(p.servers.url, 'q');
  const connections = new Connections(config, assert.ifError);
  class LosingStore extends ChunkStore {
    async put(name, bytes) {
      const chunked = await super.put(name, bytes);
      await p.command('DEL', config.keys.chunks(name));
      return chunked;
    }
  }
  try {
    const client = await connections.open();
    const writer = new ReplyWriter(config.keys, client, new LosingStore(connections), 'host');
    const replies = writer.forJob('job', 'check', { caller: 'old' });
    replies.send('failure', 'x'.repeat(70_000));
    replies.send('returned', 'done');
    await assert.rejects(replies.flush(), /lost a part of a large reply/);
    assert.equal(await p.command('LLEN', config.keys.replies('old')), 0);
  } finally {
    connections.close();
  }
});
