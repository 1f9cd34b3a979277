'use strict';

const assert = require('node:assert/strict');
const { Writable } = require('node:stream');
const { text } = require('node:stream/consumers');
const { inBoth, range, rejection, until } = require('../support/farm');

const PRINT = `
  exports.print = (tag, count) => { for (let i = 0; i < count; i++) console.log(tag, i, 'é'.repeat(40)); };
  exports.printAndDie = (tag, count) => { exports.print(tag, count); console.error('died'); process.exit(1); };
  exports.teardown = () => console.log('teardown');`;
const lines = (tag, count) => range(count).map((i) => `${tag} ${i} ${'é'.repeat(40)}`);

inBoth(
  'a reader has every line when end() resolves, from the dead and their replacements',
  async (p) => {
    const farm = p.farm(PRINT, { numWorkers: 2, maxRetries: 0 });
    let [out, err] = ['', ''];
    farm
      .getStdout()
      .setEncoding('utf8')
      .on('data', (chunk) => (out += chunk));
    farm.getStderr().on('data', (chunk) => (err += chunk));
    await Promise.all([rejection(farm.printAndDie('a', 5000)), farm.print('b', 5000)]);
    await Promise.all([farm.print('c', 10), farm.print('d', 10)]);
    await farm.end();
    const expected = [
      ...lines('a', 5000),
      ...lines('b', 5000),
      ...lines('c', 10),
      ...lines('d', 10),
    ];
    assert.deepEqual(out.trim().split('\n').sort(), [...expected, 'teardown', 'teardown'].sort());
    assert.equal(err, 'died\n');
  },
);

inBoth('end() waits for a slow reader, but not for one that has stopped', async (p) => {
  const farm = p.farm(
    `exports.go = async () => { for (let i = 0; i < 20; i++) { console.log('x'.repeat(99_999)); console.error('x'.repeat(99_999)); } };`,
  );
  let taken = 0;
  farm
    .getStdout()
    .pipe(
      new Writable({ write: (chunk, _, done) => ((taken += chunk.length), setTimeout(done, 10)) }),
    );
  farm.getStderr().pipe(new Writable({ write() {} }));
  await farm.go();
  await farm.end();
  assert.equal(taken, 2e6);
});

inBoth('unread output blocks nobody, and its last 4 MiB are kept', async (p) => {
  const farm = p.farm(
    `exports.flood = () => { for (let i = 0; i < 300; i++) console.log('x'.repeat(99_999)); console.log('last'); };`,
  );
  const stream = farm.getStdout();
  await farm.flood();
  assert.deepEqual(await farm.end(), { forceExited: false });
  const kept = await text(stream);
  assert.ok(kept.length > 2 ** 21 && kept.length <= 2 ** 22 && kept.endsWith('last\n'));
  const [notice, dropped] = /^\[(\d+) bytes of unread worker output were dropped\]\n/.exec(kept);
  assert.equal(Number(dropped) + kept.length - notice.length, 30_000_005);
});

inBoth('an unfinished line is not held back for long', async (p) => {
  const farm = p.farm(`exports.dot = () => void process.stdout.write('.')`);
  await farm.dot();
  await until(() => String(farm.getStdout().read()) === '.');
  await farm.dot();
  await until(() => String(farm.getStdout().read()) === '.');
});
