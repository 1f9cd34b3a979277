'use strict';

const assert = require('node:assert/strict');
const { inBoth } = require('../support/farm');

async function run(p, source, body, options) {
  const { stdout, stderr, status } = await p.run(
    `const { sync, withOptions } = require('@x/soft-assert');
    const farm = ${p.construct(source, { unref: true, workerGracefulExitTimeout: 60_000, ...options })};
    ${body}`,
    { timeout: 30_000 },
  );
  return { stdout, stderr, status };
}
const printing = (stdout) => ({ stdout, stderr: '', status: 0 });

inBoth(
  'a farm that has had no call keeps no process alive, and loads nothing to leave',
  async (p) => {
    const body = 'farm.getStdout().pipe(process.stdout);';
    assert.deepEqual(
      await run(p, `log('loaded')`, body, { exposedMethods: ['echo'] }),
      printing(''),
    );
    assert.deepEqual(p.logged(), []);
  },
);

inBoth('each unsettled call keeps it alive, through a death and a timeout', async (p) => {
  const body = `(async () => {
    console.log(await farm.nap(200), sync(farm).echo(1));
    await new Promise((resolve) => setTimeout(resolve, 50));
    console.log(await farm.die().catch((error) => error.code));
    console.log(await withOptions(farm, { timeout: 100 }).nap(1e6).catch((error) => error.code));
    console.log(await farm.echo(2));
  })();`;
  assert.deepEqual(
    await run(p, 'exports.die = () => process.exit(1);', body),
    printing('undefined 1\nERR_WORKER_CRASHED\nERR_TASK_TIMEOUT\n2\n'),
  );
});

inBoth('so does end()', async (p) => {
  const body = 'sync(farm).echo(); farm.end().then(console.log);';
  assert.deepEqual(
    await run(p, 'exports.teardown = () => sleep(200);', body),
    printing('{ forceExited: false }\n'),
  );
});

inBoth("at the exit, after the user's listeners, teardown runs and output is read", async (p) => {
  const source = `let calls = 0;
    exports.setup = () => void setInterval(() => {}, 1000);
    exports.count = () => ++calls;
    exports.teardown = async () => { await sleep(20); console.log('x'.repeat(3e4)); console.log(calls); };`;
  const body = `farm.getStdout().pipe(process.stdout);
    process.on('beforeExit', () => sync(farm).count());
    process.on('exit', () => sync(farm).count());
    sync(farm).count();`;
  assert.deepEqual(await run(p, source, body), printing(`${'x'.repeat(3e4)}\n3\n`));
});

inBoth('a teardown that never ends has only the grace period', async (p) => {
  const source = 'exports.teardown = () => { for (;;); };';
  assert.deepEqual(
    await run(p, source, 'sync(farm).echo();', { workerGracefulExitTimeout: 50 }),
    printing(''),
  );
});

inBoth('a soft failure that a worker never flushes still fails the process', async (p) => {
  const source = `exports.own = () => void new (require('@x/soft-assert').SoftAssert)().proxy(require('node:assert')).fail('<lost>');`;
  const { stderr, status } = await run(p, source, 'sync(farm).own();');
  assert.deepEqual([stderr.split('<lost>').length - 1, status], [1, 1]);
});

inBoth('so does one of a call that is made as the process exits', async (p) => {
  const source = `exports.check = () => void require('@x/soft-assert').proxy(require('node:assert')).fail('<lost>');`;
  const { stderr, status } = await run(p, source, `process.on('exit', () => sync(farm).check());`);
  assert.deepEqual([stderr.split('<lost>').length - 1, status], [1, 1]);
});

inBoth('a farm that nothing refers to is ended once its calls have settled', async (p) => {
  const source = `exports.teardown = () => log('teardown');`;
  const { stdout, stderr } = await p.node([
    '--expose-gc',
    p.file(`const { sync, Worker } = require('@x/soft-assert');
    const make = (options) => new Worker(${JSON.stringify(p.module(source))}, { ...${JSON.stringify(p.mode)}, numWorkers: 1, unref: true, ...options });
    const logged = () => require('fs').readFileSync(${JSON.stringify(p.log)}, 'utf8').trim().split('\\n');
    const collectUntil = async (count) => {
      do { gc(); await require('timers/promises').setTimeout(20); } while (logged().length < count);
    };
    const { echo } = sync(make());
    const held = make().hold('held');
    // The callback shares its scope with a function that refers to the farm.
    (() => { const farm = make({ computeWorkerKey: () => 'key' }); (() => sync(farm).note('dropped'))(); })();
    (async () => {
      await collectUntil(3);
      require('fs').writeFileSync(${JSON.stringify(p.log + '.held')}, '');
      console.log(await held);
      await collectUntil(4);
      console.log(echo('kept'), ...logged().sort());
    })();`),
  ]);
  assert.deepEqual([stdout, stderr], ['1\nkept dropped held teardown teardown\n', '']);
});
