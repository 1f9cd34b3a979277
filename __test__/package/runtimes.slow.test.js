'use strict';
// The installed package under Bun and Deno.

const assert = require('node:assert/strict');
const { after, before, describe, test } = require('node:test');
const { DISABLE_WATCHDOG } = require('../support/farm');
const { npm, pack, succeed } = require('../support/install');
const { Project } = require('../support/project');
const { BUN, DENO, runtimeEnv, withRuntimes } = require('../support/runtimes');

const RUNTIMES = { Bun: [BUN], Deno: [DENO, 'run', '--allow-all'] };

const WORKER = `const { messageParent } = require('@x/soft-assert');
  exports.echo = (value) => value;
  exports.say = () => { process.stdout.write('printed\\n'); messageParent('sent'); };
  exports.die = () => process.exit(3);
  exports.loop = () => { for (;;); };`;

// The pauses let each side fall asleep, so that the other must wake it.
const FARM = `import { sync, withOptions, Worker } from '@x/soft-assert';
  import assert from 'node:assert/strict';
  import { text } from 'node:stream/consumers';
  import { setTimeout as sleep } from 'node:timers/promises';
  ${DISABLE_WATCHDOG}
  const farm = new Worker(new URL('./worker.cjs', import.meta.url), {
    numWorkers: 2,
    maxRetries: 1,
    enableWorkerThreads: process.argv.includes('threads'),
    workerGracefulExitTimeout: 10_000,
  });
  const printed = text(farm.getStdout());
  const numbers = Array.from({ length: 5000 }, (_, i) => i);
  for (const i of numbers.slice(0, 100)) {
    const value = { i, when: new Date(i), bytes: Buffer.alloc(i * 1000, i), map: new Map([[i, 1n]]) };
    assert.deepEqual(await farm.echo(value), value);
    if (i % 5 === 0) await sleep(i / 5);
  }
  assert.deepEqual(await Promise.all(numbers.map((i) => farm.echo(i))), numbers);
  for (const i of numbers.slice(0, 10)) {
    assert.equal(sync(farm).echo(i), i);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  }
  await withOptions(farm, { onMessage: (message) => console.log(message) }).say();
  await assert.rejects(farm.die(), { code: 'ERR_WORKER_CRASHED', exitCode: 3 });
  await assert.rejects(withOptions(farm, { timeout: 200 }).loop(), { code: 'ERR_TASK_TIMEOUT' });
  assert.equal(await farm.echo(1), 1);
  console.log(JSON.stringify([await farm.end(), await printed]));`;

const SOFT = `import { proxy, softly } from '@x/soft-assert';
  import assert from 'node:assert';
  const check = proxy(assert);
  await softly(async () => { check.equal(1, 2); await null; check.equal(3, 4); }).catch((error) => console.log(error.errors.length));
  check.fail('nobody flushes this');`;

describe('other runtimes', withRuntimes, () => {
  const app = new Project({ linked: false });
  before(async () => {
    app.write('package.json', {
      dependencies: { '@x/soft-assert': `file:${await pack(app)}` },
    });
    await npm(app, ['install', '--ignore-scripts']);
    app.write('worker.cjs', WORKER);
  });
  after(() => app.remove());

  for (const [name, [file, ...flags]] of Object.entries(RUNTIMES)) {
    const run = (source, ...args) =>
      app.spawn(file, [...flags, app.file(source, '.mjs'), ...args], {
        env: runtimeEnv(app),
        timeout: 60_000,
      });

    for (const mode of ['processes', 'threads']) {
      test(`${name} runs a farm of ${mode}`, async () => {
        // Deno also prints what its threads write.
        const output = (await succeed(run(FARM, mode))).replace(
          name === 'Deno' ? 'printed\n' : '',
          '',
        );
        assert.equal(output, 'sent\n[{"forceExited":false},"printed\\n"]\n');
      });
    }

    test(`${name} reports soft failures, and loses none`, async () => {
      const { status, stdout, stderr } = await run(SOFT);
      assert.deepEqual([status, stdout], [1, '2\n'], stderr);
      assert.match(stderr, /nobody flushes this/);
    });
  }
});
