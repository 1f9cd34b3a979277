'use strict';
// Network connections that are slow or stop responding, and replies that cannot be decoded.

const assert = require('node:assert/strict');
const { range, rejection, sleep, until } = require('../support/farm');
const { remote } = require('../support/remote');

const MODULE = `exports.makeBuffer = (bytes, size) => (log('ran ' + bytes.length), Buffer.alloc(size, 'abc'));`;

for (const side of ['caller', 'host']) {
  remote(`a large call on a ${side}'s slow network runs once, and holds up no other`, async (p) => {
    await p.servers.redis();
    const file = p.module(MODULE);
    const { url } = await p.servers.proxy(500_000);
    await p.servers.host(file, { workers: 1, ...(side === 'host' && { url }) });
    const farm = p.remote(
      file,
      { maxRetries: 0 },
      { connectTimeout: 3000, ...(side === 'caller' && { redis: url }) },
    );
    await farm.echo();
    // The upload and the download each outlast the limit for a silent connection, and together they
    // outlast a job's lock.
    let result;
    const large = farm.makeBuffer(Buffer.alloc(3e6), 3e6).then((bytes) => (result = bytes));
    // Counts the small calls that finish before the large call has run, and after it has.
    const others = [0, 0];
    for (; !result; await Promise.race([sleep(100), large]))
      others[p.logged().length] += await farm.echo(1);
    assert.ok(result.equals(Buffer.alloc(3e6, 'abc')));
    assert.deepEqual(p.logged(), ['ran 3000000']);
    assert.ok(
      others.every((count) => count > 5),
      `${others} calls passed on the way there and back`,
    );
    // The chunks of large messages are stored under `parcels`.
    await until(async () => (await p.command('keys', '*parcels*')).length === 0);
  });

  remote(
    `a ${side}'s connections that go silent are replaced, and no call runs again`,
    async (p) => {
      await p.servers.redis();
      const file = p.module();
      const { url, silence } = await p.servers.proxy();
      await p.servers.host(file, side === 'host' ? { url } : {});
      const farm = p.remote(
        file,
        { maxRetries: 0 },
        { connectTimeout: 20_000, ...(side === 'caller' && { redis: url }) },
      );
      const held = farm.hold('x');
      await until(() => p.logged().length);
      await sleep(200);
      silence();
      p.release('x');
      assert.deepEqual(
        [await held, await farm.note('next'), p.logged()],
        [1, 'next', ['x', 'next']],
      );
    },
  );
}

remote('a blocked caller replaces no connection, and sends no job twice', async (p) => {
  await p.servers.redis();
  const file = p.module();
  await p.servers.host(file);
  const farm = p.remote(file, { maxRetries: 0 });
  await farm.echo();
  const calls = range(4).map((i) => farm.note(i));
  await new Promise(setImmediate);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 6000);
  await Promise.all(calls);
  await sleep(1500);
  assert.deepEqual(p.logged().sort(), ['0', '1', '2', '3']);
});

remote('a reply that cannot be read rejects its call once, with the reason', async (p) => {
  await p.servers.redis();
  const file = p.module(`exports.big = (n) => (log('ran'), new BigUint64Array(n));`);
  await p.servers.host(file);
  const farm = p.remote(file);
  // Simulate a caller whose Node is older than the host's, and lacks a class.
  const { BigUint64Array: Missing } = globalThis;
  globalThis.BigUint64Array = undefined;
  const errors = await Promise.all([1, 1e5].map((n) => rejection(farm.big(n)))).finally(
    () => (globalThis.BigUint64Array = Missing),
  );
  for (const { code, message } of errors) {
    assert.equal(code, 'ERR_NOT_CLONEABLE');
    assert.match(message, /^Cannot read a reply to big\(\): Node \S+ has no BigUint64Array$/);
  }
  assert.deepEqual(p.logged(), ['ran', 'ran']);
});
