'use strict';

const assert = require('node:assert/strict');
const { blockUntil, everywhere, inBoth, range } = require('../support/farm');

function heard(call) {
  const messages = [];
  call.UNSTABLE_onCustomMessage((message) => messages.push(message));
  return call.then((result) => [...messages, result]);
}

everywhere("ours and jest-worker's messageParent arrive in order, before the result", async (p) => {
  const farm = p.farm(`const senders = [messageParent, require('jest-worker').messageParent];
    exports.go = (from) => { for (let i = 0; i < 300; i++) senders[i % 2](from + i); return from + 300; };`);
  const lists = await Promise.all([heard(farm.go(0)), heard(farm.go(301))]);
  assert.deepEqual(lists.flat(), range(602));
  assert.equal(lists[0].length, 301);
});

inBoth(
  'more messages than the ring buffer holds do not stop a worker whose parent is blocked',
  async (p) => {
    const farm = p.farm(`exports.go = () => {
    for (let i = 0; i < 200; i++) messageParent(Buffer.alloc(100_000, i));
    log('sent');
    return [200];
  };`);
    const call = heard(farm.go());
    assert.ok(blockUntil(() => p.logged().length > 0));
    assert.deepEqual(
      (await call).map((bytes) => bytes.at(-1)),
      range(201),
    );
  },
);

everywhere('a listener can be removed, and a message between calls goes nowhere', async (p) => {
  const farm = p.farm(
    `exports.go = () => { messageParent(1); messageParent(2); queueMicrotask(() => messageParent('stray')); };`,
  );
  const seen = [];
  const stop = farm.go().UNSTABLE_onCustomMessage((message) => (seen.push(message), stop()));
  assert.deepEqual([await heard(farm.echo('next')), seen], [['next'], [1]]);
});

everywhere('what else a worker posts is not taken for ours', async (p) => {
  const farm = p.farm(`exports.go = async () => {
    const { parentPort } = require('node:worker_threads');
    for (const stray of [[0, 'ok'], [1, 'Error'], { a: 1 }, 'text']) parentPort ? parentPort.postMessage(stray) : process.send(stray);
    await sleep(30);
    return 'real';
  };`);
  assert.deepEqual(await heard(farm.go()), ['real']);
});

everywhere('a listener that throws costs no result', async (p) => {
  const { stdout } =
    await p.run(`process.on('uncaughtException', (error) => console.log(error.message));
    const farm = ${p.construct('exports.go = () => (messageParent(1), "result")')};
    const call = farm.go();
    call.UNSTABLE_onCustomMessage(() => { throw new Error('listener'); });
    call.then(console.log).then(() => farm.end());`);
  assert.deepEqual(stdout.trim().split('\n').sort(), ['listener', 'result']);
});
