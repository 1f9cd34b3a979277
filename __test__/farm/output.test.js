'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { Writable } = require('node:stream');
const { text } = require('node:stream/consumers');
const { inBoth, inProcesses, onLinux, range, rejection, until } = require('../support/farm');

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

// Logs after every megabyte.
const FLOOD = `exports.flood = (megabytes) => {
  for (let i = 0; i < megabytes * 10; i++) { console.log(String(i).padEnd(99_999)); if (i % 10 === 9) log(i); }
};`;
const numbersIn = (printed) => printed.trim().split('\n').map(Number);

inBoth('workers wait for a slow reader, which gets everything', async (p) => {
  const farm = p.farm(FLOOD);
  const chunks = [];
  let [taken, furthest] = [0, 0];
  const write = (chunk, _, done) => {
    chunks.push(chunk);
    furthest = Math.max(furthest, p.logged().length - (taken += chunk.length) / 1e6);
    setTimeout(done, 2);
  };
  farm.getStdout().pipe(new Writable({ write }));
  await farm.flood(40);
  await farm.end();
  assert.deepEqual(numbersIn(chunks.join('')), range(400));
  assert.ok(furthest < 12, `${furthest} MB ahead`);
});

inBoth('a reader that waits for the call hangs nothing, and loses nothing', async (p) => {
  const farm = p.farm(FLOOD);
  const stdout = farm.getStdout().on('readable', () => {});
  await farm.flood(30);
  assert.ok(stdout.readableLength < 1e6);
  const [printed] = await Promise.all([text(stdout), farm.end()]);
  assert.deepEqual(numbersIn(printed), range(300));
});

inBoth('a worker that prints many short lines in a loop can be ended', async (p) => {
  const source = `exports.chatter = () => { for (let i = 0; ; i++) { console.log(i); if (i === 1e5) log(i); } };`;
  const farm = p.farm(source, { workerGracefulExitTimeout: 50 });
  const call = rejection(farm.chatter());
  await until(() => p.logged().length);
  assert.deepEqual(
    [await farm.end(), (await call).code],
    [{ forceExited: true }, 'ERR_FARM_ENDED'],
  );
  const kept = numbersIn(await text(farm.getStdout())).filter((n) => !Number.isNaN(n));
  assert.ok(kept.at(-1) >= 1e5 && kept.every((n, i) => n === kept[0] + i));
});

inBoth('a view of shared memory is printed like any other bytes', async (p) => {
  const farm = p.farm(`exports.print = () => {
    process.stdout.write(Buffer.from(new SharedArrayBuffer(8)).fill('abcdefg\\n').subarray(4));
  };`);
  const printed = text(farm.getStdout());
  await farm.print();
  await farm.end();
  assert.equal(await printed, 'efg\n');
});

inBoth('a listener that throws loses only that chunk', async (p) => {
  const source = `exports.print = async () => { for (let i = 0; i < 2000; i++) console.log('x'.repeat(999)); };`;
  const { stdout, stderr } = await p.run(`const farm = ${p.construct(source)};
    let [chunks, bytes, uncaught] = [0, 0, 0];
    process.on('uncaughtException', () => uncaught++);
    farm.getStdout().on('data', (chunk) => {
      bytes += chunk.length;
      if (++chunks <= 3) throw new Error('listener');
    });
    farm.print().then(() => farm.end()).then(() => console.log(bytes, uncaught));`);
  assert.deepEqual([stdout, stderr], ['2000000 3\n', '']);
});

inProcesses('no output is lost at an exit after a Node child has inherited the pipe', async (p) => {
  const farm = p.farm(
    `exports.print = async () => {
      console.log('first');
      const source = "console.log('tool'); process.send('up'); process.on('disconnect', () => process.exit())";
      const tool = require('node:child_process').spawn(process.execPath, ['-e', source], { stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
      await require('node:events').once(tool, 'message');
      for (let i = 0; i < 30; i++) console.log('x'.repeat(99_999));
      process.exit(1);
    };`,
    { maxRetries: 0 },
  );
  let bytes = 0;
  farm.getStdout().on('data', (chunk) => (bytes += chunk.length));
  await assert.rejects(farm.print(), { code: 'ERR_WORKER_CRASHED' });
  await farm.end();
  assert.equal(bytes, 'first\ntool\n'.length + 3e6);
});

inBoth(
  'the temporary file is closed when the stalled reader leaves',
  async (p) => {
    const farm = p.farm(
      `exports.print = () => { for (let i = 0; i < 300; i++) console.log('x'.repeat(99_999)); };`,
    );
    const namelessFiles = () =>
      fs.readdirSync('/proc/self/fd').filter((fd) => {
        try {
          return /^(?!\/memfd).*\(deleted\)$/.test(fs.readlinkSync(`/proc/self/fd/${fd}`));
        } catch {
          return false;
        }
      }).length;
    const before = namelessFiles();
    const stdout = farm.getStdout();
    const stalled = new Writable({ write() {} });
    const pause = () => stdout.pause();
    for (const [attach, leave] of [
      [() => stdout.pipe(stalled), () => stdout.unpipe(stalled)],
      [() => stdout.on('data', pause), () => stdout.off('data', pause)],
      [() => stdout.on('data', pause), () => stdout.removeAllListeners('data')],
    ]) {
      attach();
      await farm.print();
      assert.equal(namelessFiles(), before + 1);
      leave();
      await until(() => namelessFiles() === before);
    }
  },
  onLinux,
);
