'use strict';

const assert = require('node:assert/strict');
const { once } = require('node:events');
const { test } = require('node:test');
const { stream, sync, transfer, withOptions } = require('../..');
const { inBoth, inProcesses, inThreads, rejection, sleep } = require('../support/farm');

inBoth(
  'a buffer is moved to a thread when the call is made, and copied to a process',
  async (p) => {
    const farm = p.farm();
    const held = farm.hold('x');
    const bytes = Buffer.alloc(100, 7);
    const call = withOptions(farm, { transfer: [bytes.buffer] }).echo({
      bytes,
      part: new Uint8Array(bytes.buffer, 9, 1),
    });
    assert.equal(bytes.length, p.threads ? 0 : 100);
    p.release('x');
    assert.deepEqual(
      [await call, await held],
      [{ bytes: Buffer.alloc(100, 7), part: new Uint8Array([7]) }, 1],
    );
  },
);

inThreads('a port is moved, and a call that took it is not retried', async (p) => {
  const farm = p.farm(`exports.greet = (port) => { port.postMessage('hello'); port.close(); };
    exports.die = () => { log('run'); process.exit(1); };`);
  const { port1, port2 } = new MessageChannel();
  assert.equal((await rejection(farm.greet(port2))).code, 'ERR_NOT_CLONEABLE');
  const [[greeting]] = await Promise.all([
    once(port1, 'message'),
    withOptions(farm, { transfer: [port2] }).greet(port2),
  ]);
  assert.equal(greeting, 'hello');
  const buffer = new ArrayBuffer(1);
  assert.equal(
    (await rejection(withOptions(farm, { transfer: [buffer] }).die(buffer))).code,
    'ERR_WORKER_CRASHED',
  );
  assert.equal(
    (await rejection(withOptions(farm, { transfer: [{}] }).echo())).code,
    'ERR_NOT_CLONEABLE',
  );
  assert.deepEqual(p.logged(), ['run']);
});

inThreads('a port that closes while its call waits costs only that call', async (p) => {
  const farm = p.farm();
  await farm.start();
  const held = farm.hold('x');
  const { port1, port2 } = new MessageChannel();
  const failed = rejection(withOptions(farm, { transfer: [port2] }).note(port2));
  const next = farm.note('next');
  port1.close();
  await once(port1, 'close');
  await sleep(50);
  p.release('x');
  const error = await failed;
  assert.equal(error.code, 'ERR_NOT_CLONEABLE');
  assert.match(error.message, /^Cannot transfer to note\(\): /);
  assert.deepEqual([await held, await next, p.logged()], [1, 'next', ['x', 'next']]);
});

inProcesses('a port is refused', async (p) => {
  const { port1 } = new MessageChannel();
  const error = await rejection(withOptions(p.farm(), { transfer: [port1] }).echo(port1));
  assert.deepEqual(
    [error.code, error.message],
    ['ERR_NOT_CLONEABLE', 'Cannot transfer a MessagePort to a process; use enableWorkerThreads'],
  );
});

inThreads('a port is closed if no function will get it', async (p) => {
  const exposedMethods = ['echo', 'hold', 'missing'];
  const farm = p.farm('', { exposedMethods });
  /** Returns when the other end of the port that `call` transfers has closed. */
  const closes = async (call) => {
    const { port1, port2 } = new MessageChannel();
    const closed = once(
      port1.on('message', () => {}),
      'close',
    );
    await call(port2, { transfer: [port2] });
    await closed;
  };
  await closes((port, options) => rejection(withOptions(farm, options).missing(port)));
  await closes((_, options) => withOptions(farm, options).echo('without the port'));
  const failing = p.farm('exports.setup = () => { throw new Error(); };');
  await closes((port, options) => rejection(withOptions(failing, options).echo(port)));

  const held = farm.hold('x');
  await closes((port, options) =>
    rejection(withOptions(farm, { ...options, signal: AbortSignal.timeout(10) }).echo(port)),
  );
  await closes(async (port, options) => {
    const waiting = rejection(withOptions(farm, options).echo(port));
    const ending = farm.end();
    p.release('x');
    await Promise.all([waiting, held, ending]);
  });
});

const SENDS = `const { transfer } = require('@x/soft-assert');
  let last;
  const image = (n) => transfer({ n, pixels: (last = new Uint8Array(1 << 17).fill(n)) }, [last.buffer]);
  exports.image = async (n) => image(n);
  exports.images = function* () { yield image(1); yield image(2); };
  exports.lengthLeft = () => last.length;
  exports.pooled = () => { const text = Buffer.from('small'); return transfer(text, [text.buffer]); };
  exports.bad = () => transfer({}, [new Date()]);
  exports.port = () => {
    const { port1, port2 } = new MessageChannel();
    port1.postMessage('hello');
    port1.close();
    return transfer({ port2 }, [port2]);
  };`;

inBoth(
  'transfer() moves a result or an item out of a thread, and a process copies it',
  async (p) => {
    const farm = p.farm(SENDS);
    const image = (n) => ({ n, pixels: new Uint8Array(1 << 17).fill(n) });
    const left = p.threads ? 0 : 1 << 17;
    assert.deepEqual([await farm.image(7), await farm.lengthLeft()], [image(7), left]);
    assert.deepEqual([sync(farm).image(8), await farm.lengthLeft()], [image(8), left]);
    const items = [];
    for await (const item of stream(farm).images()) items.push(item);
    assert.deepEqual([items, await farm.lengthLeft()], [[image(1), image(2)], left]);
  },
);

inBoth('a pooled Buffer is copied, and what cannot be moved fails only its call', async (p) => {
  const farm = p.farm(SENDS);
  assert.equal((await rejection(farm.bad())).code, 'ERR_NOT_CLONEABLE');
  for (let i = 0; i < 2; i++) assert.deepEqual(await farm.pooled(), Buffer.from('small'));
});

inBoth('a port can be returned from a thread, and not from a process', async (p) => {
  const call = p.farm(SENDS).port();
  if (!p.threads)
    return assert.match((await rejection(call)).message, /MessagePort from a process/);
  const { port2 } = await call;
  assert.equal(await new Promise((resolve) => port2.once('message', resolve)), 'hello');
});

test('outside a worker, transfer() returns its value and leaves the buffer alone', () => {
  const bytes = new Uint8Array(4);
  assert.equal(transfer(bytes, [bytes.buffer]), bytes);
  assert.equal(bytes.length, 4);
  assert.throws(() => transfer(bytes, bytes.buffer), { code: 'ERR_INVALID_ARGUMENT' });
});
