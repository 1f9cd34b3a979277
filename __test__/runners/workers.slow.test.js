'use strict';
// How a runner's worker is told from other processes, and what the last resort does there beyond
// the cases of private-names.slow.test.js.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { describe, test } = require('node:test');
const { hasNewer, project } = require('../support/project');
const { RenamingProject } = require('./private-names/harness');
const table = require('./private-names/table');

const entryOf = (name) => table.find((entry) => entry.name === name);
const IN_WORKER = { adapter: false, parallel: true };

/** Its path has the name of every runner, as a user's folders may. */
const CHILD = 'mocha/jasmine/playwright/vitest/cucumber/jest-worker/child.js';
const CHILD_SOURCE = `require('@x/soft-assert/playwright');
  require('@x/soft-assert').proxy(require('node:assert')).fail('<in a child>');
  const { parentPort } = require('node:worker_threads');
  if (parentPort) parentPort.postMessage('sent');
  else process.send('sent');`;
/** Starts a process, a thread and two kinds of farm. They inherit the worker's variables. */
const STARTER_SOURCE = `const assert = require('node:assert'); const { once } = require('node:events');
  const { fork } = require('node:child_process'); const threads = require('node:worker_threads');
  (async () => {
    for (const start of [(it) => fork(it, { silent: true }), (it) => new threads.Worker(it)]) {
      const child = start(require.resolve('./${CHILD}'));
      const messages = [];
      child.on('message', (message) => messages.push(message));
      const [code] = await once(child, child.stdio ? 'close' : 'exit');
      assert.deepStrictEqual([messages, code], [['sent'], 1]);
    }
    for (const library of ['jest-worker', '@x/soft-assert']) {
      const farm = new (require(library).Worker)(require.resolve('./task.js'), { numWorkers: 1 });
      await farm.fail();
      assert.strictEqual(await farm.take(), 'taken');
      await farm.end();
    }
    console.log('all were left alone');
  })();`;
/** Keeps a failure across two calls, whose results a runner's worker might hold back. */
const TASK_SOURCE = `const { SoftAssert } = require('@x/soft-assert'); const own = new SoftAssert();
  exports.fail = () => void own.proxy(require('node:assert')).fail();
  exports.take = () => { try { own.flush(); } catch { return 'taken'; } };`;

describe("what a test starts is not taken for its runner's worker", { concurrency: 2 }, () => {
  const names = ['Jest', 'Vitest', 'Mocha', 'Jasmine', 'Playwright'];
  for (const name of hasNewer ? [...names, 'cucumber, with threads'] : names) {
    test(name, async (t) => {
      const { copy, fixtures, prepareRun, versions } = entryOf(name);
      const p = project(t, { runners: versions });
      if (copy) p.unlink(copy);
      p.write('package.json', { name: 'shop' });
      p.write(CHILD, CHILD_SOURCE);
      p.write('task.js', TASK_SOURCE);
      const starter = JSON.stringify(p.write('starter.js', STARTER_SOURCE));
      const source = `const bad = () => {
        const { execFileSync } = process.getBuiltinModule('node:child_process');
        const output = execFileSync(process.execPath, [${starter}], { stdio: 'pipe' });
        process.getBuiltinModule('node:fs').writeFileSync(${JSON.stringify(p.log)}, output);
      }; ${fixtures['outside a test']}`;
      const { status, stdout, stderr } = await p.node(prepareRun(p, source, IN_WORKER));
      assert.equal(status, 0, stdout + stderr);
      assert.deepEqual(p.logged(), ['all were left alone']);
    });
  }

  test("Mocha's own command, forked from a worker of Mocha", async (t) => {
    const p = project(t);
    p.unlink('mocha');
    p.write(
      'a.js',
      "require('@x/soft-assert').proxy(require('node:assert')).fail(); it('a', () => {});",
    );
    const { status, stdout } = await p.node([p.tool('mocha/bin/mocha.js'), 'a.js'], {
      env: { MOCHA_WORKER_ID: '0' },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    // A worker would report the failure as that of a hook.
    assert.deepEqual([status, /failing/.test(stdout)], [1, false]);
  });
});

describe('the last resort', { concurrency: 2 }, () => {
  /** Runs `source` under a Jasmine whose workers end a file with a message that we do not know. */
  function runUnsupported(t, source) {
    const renaming = new RenamingProject({ ...entryOf('Jasmine'), fixtures: { source } });
    t.after(() => renaming.scratch.remove());
    return renaming.runWithout('specFileDone', {}, { ...IN_WORKER, fixture: 'source' });
  }

  test('a check that outlasts settleTimeout, and is awaited, may still pass', async (t) => {
    const { status, output } = await runUnsupported(
      t,
      `let check;
      it('a', () => void (check = api.soft(() => sleep(500))));
      it('b', () => sleep(600).then(() => check));`,
    );
    assert.equal(status, 0, output);
  });

  test('a check that nobody awaited is waited for', async (t) => {
    const { status, output } = await runUnsupported(
      t,
      `api.softAssert.settleTimeout = 1000;
      it('a', () => void api.soft(() => sleep(50).then(() => require('node:assert').fail('<late>'))));`,
    );
    assert.notEqual(status, 0);
    assert.match(output, /<late>[^]*Jasmine, which has no .*specFileDone/);
  });

  test('a worker that never falls silent exits too', async (t) => {
    const { status, output } = await runUnsupported(
      t,
      "it('a', () => { bad(); setInterval(() => process.send({ type: 'fatalError' }), 10); });",
    );
    assert.notEqual(status, 0);
    assert.match(output, /<lost>[^]*ERR_RUNNER_UNSUPPORTED/);
  });

  // The other tests rename on our side. Here the old name is still in the runner's other code.
  test('Playwright itself renames a message, and retries hide nothing', async (t) => {
    const p = project(t);
    p.unlink('playwright');
    for (const [file, code] of [
      ['worker/workerProcessEntry.js', 'dispatchEvent("done"'],
      ['runner/index.js', 'addEventListener(worker, "done"'],
    ]) {
      const path = p.path(`node_modules/playwright/lib/${file}`);
      const source = fs.readFileSync(path, 'utf8');
      assert.ok(source.includes(code));
      fs.writeFileSync(path, source.replace(code, code.replace('done', 'finished')));
    }
    p.write(
      'a.spec.js',
      `const { proxy, softAssert } = require('@x/soft-assert'); softAssert.settleTimeout = 100;
      require('playwright/test').test('a', () => void proxy(require('node:assert')).ok(process.env.OK));`,
    );
    const args = ['node_modules/playwright/cli.js', 'test', '--retries=1'];
    assert.equal((await p.node(args, { env: { OK: '1' } })).status, 0);
    const { status, stdout, stderr } = await p.node(args);
    assert.equal(status, 1);
    assert.match(stdout + stderr, /Playwright, which has no `dispatchEvent\("done"`/);
  });
});
