'use strict';
// Each side must wake the other without its own event loop. On Windows, a write to a stream would not.

const assert = require('node:assert/strict');
const { inBoth, DISABLE_WATCHDOG, range } = require('../support/farm');

const PAUSE = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100)';

inBoth("a busy worker's messages arrive, and hold up no other worker's result", async (p) => {
  const source = `exports.chat = () => {
    for (let i = 0; i < 3; i++) { ${PAUSE}; messageParent(i); }
    while (!fs.existsSync(LOG + '.quiet')) ${PAUSE};
  };`;
  const { stdout } = await p.run(
    `${DISABLE_WATCHDOG}
    const farm = ${p.construct(source, { numWorkers: 2 })};
    (async () => {
      await farm.start();
      const chat = farm.chat();
      await new Promise((resolve) => chat.UNSTABLE_onCustomMessage((i) => i === 2 && resolve()));
      console.log(await farm.nap(50).then(() => 'other'));
      require('fs').writeFileSync(${JSON.stringify(`${p.log}.quiet`)}, '');
      await chat.then(() => farm.end());
    })();`,
    { timeout: 30_000 },
  );
  assert.equal(stdout, 'other\n');
});

inBoth('a blocked parent wakes a sleeping worker again and again', async (p) => {
  const { stdout } = await p.run(
    `const farm = ${p.construct('', { unref: true })};
    for (let i = 0; i < 5; i++) { console.log(require('@x/soft-assert').sync(farm).echo(i)); ${PAUSE}; }`,
    { timeout: 30_000 },
  );
  assert.deepEqual(stdout.trim().split('\n').map(Number), range(5));
});
