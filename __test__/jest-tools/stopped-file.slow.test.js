'use strict';
// A file that exceeds fileTimeout, or crashes its worker, keeps the results of the tests that ended.

const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { emulator } = require('../support/platform');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

const OURS = { runner: '@x/soft-assert/jest-runner', transform: {} };
const LIMIT = emulator ? 30_000 : 7000;
const DOCBLOCK = `/** @jest-environment-options {"fileTimeout": ${LIMIT}} */\n`;
const NEVER = '() => new Promise(() => {}), 1e6';

const ENDED = `it('passes', () => expect(1).toMatchSnapshot());
  describe('block', () => {
    it('fails softly', () => { expect.soft('<a>').toBe(1); expect.soft('<b>').toBe(2); });
    it.skip('is skipped', () => {});
    it.todo('is to do');
  });
  it('counts assertions', () => void expect.assertions(1));
  it('has a long message', () => { throw new Error('x'.repeat(300_000)); });
  it('twin', () => expect('<c>').toBe(1));
  it('twin', () => {});`;
const SNAPSHOTS = (version) =>
  `// Jest Snapshot v1, ${version === 29 ? 'https://goo.gl/fbAQLP' : 'https://jestjs.io/docs/snapshot-testing'}\n\n` +
  'exports[`is not reached 1`] = `2`;\n\nexports[`passes 1`] = `1`;\n';

const statusesOf = (file) => file.assertionResults.map((it) => `${it.fullName}: ${it.status}`);

describe('a file that exceeds fileTimeout', { concurrency: 2 }, () => {
  for (const [version, runners] of [[30], [29, 'older']]) {
    for (const mode of ['processes', 'threads']) {
      test(`keeps its ended tests and its snapshots: Jest ${version}, ${mode}`, async (t) => {
        const p = project(t, { runners });
        p.write(
          'loop.test.js',
          `${DOCBLOCK}${ENDED}\nit('twin', () => { for (;;); });
          it('is not reached', () => expect(2).toMatchSnapshot());`,
        );
        p.write('whole.test.js', `\n${ENDED}`);
        p.write('__snapshots__/loop.test.js.snap', SNAPSHOTS(version));
        p.write(
          'hook.test.js',
          `${DOCBLOCK}it('is odd', () => { const a = { n: 1n, f() {} }; a.a = a; expect(a).toBe(1); });
          afterAll(${NEVER});`,
        );
        p.write(
          'retry.test.js',
          `${DOCBLOCK}jest.retryTimes(1); const tries = [0, 0];
          it('recovers', () => expect(tries[0]++).toBe(1));
          it('hangs at last', () => tries[1]++ ? new Promise(() => {}) : expect(1).toBe(2), 1e6);`,
        );
        const config = { ...OURS, setupFilesAfterEnv: ['@x/soft-assert/jest'] };
        const threads = mode === 'threads' ? ['--workerThreads'] : [];
        const { files, status, output } = await jest(p, config, '-w3', '-u', ...threads);
        assert.equal(status, 1);

        const [loop, whole] = [files['loop.test.js'], files['whole.test.js']];
        const comparable = (file) =>
          file.assertionResults.map(({ ancestorTitles, title, status, failureMessages }) => [
            [...ancestorTitles, title, status],
            failureMessages.map((message) => message.replaceAll('whole.test', 'loop.test')),
          ]);
        const timeout = `loop.test.js exceeded fileTimeout (${LIMIT} ms) while running "twin"`;
        assert.deepEqual(comparable(loop), [...comparable(whole), [['twin', 'failed'], [timeout]]]);
        assert.match(
          loop.message,
          /● block › fails softly[^]*<a>[^]*<b>[^]*● twin\s+loop.test.js ex/,
        );
        assert.equal(p.read('__snapshots__/loop.test.js.snap'), SNAPSHOTS(version));
        assert.doesNotMatch(output, /obsolete|removed/);

        assert.deepEqual(statusesOf(files['hook.test.js']), [
          'is odd: failed',
          '(outside any test): failed',
        ]);
        assert.match(files['hook.test.js'].message, /● is odd[^]*exceeded .* outside any test/);
        assert.deepEqual(statusesOf(files['retry.test.js']), [
          'recovers: passed',
          'hangs at last: failed',
        ]);
        assert.match(output, /Tests: +12 failed, 2 skipped, 2 todo, 5 passed, 21 total/);
      });
    }
  }
});

test('a file that crashes its worker is reported as its last run went', async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `const fs = require('fs'); const isFirstRun = !fs.existsSync('log'); fs.writeFileSync('log', '');
    it('ends', () => {});
    it('exits first', () => { if (isFirstRun) process.exit(3); });
    it('is killed', () => { process.kill(process.pid, 'SIGKILL'); });`,
  );
  const { files } = await jest(p, OURS, '--workerIdleMemoryLimit=3GB');
  assert.deepEqual(statusesOf(files['a.test.js']), [
    'ends: passed',
    'exits first: passed',
    'is killed: failed',
  ]);
  assert.match(files['a.test.js'].message, /ended its worker while running "is killed":/);
});

test('a worker that cannot start is not blamed on the test file', async (t) => {
  const p = project(t);
  p.write('a.test.js', `it('passes', () => {});`);
  p.write('preload.js', `if (process.env.JEST_WORKER_ID) throw new Error('bad preload');`);
  const { files } = await jest(p, OURS, '--workerIdleMemoryLimit=3GB', {
    env: { NODE_OPTIONS: '-r ./preload.js' },
  });
  assert.match(
    files['a.test.js'].message,
    /No worker could be started, so a.test.js was not run[^]*bad preload/,
  );
});

for (const [version, runners] of [[30], [29, 'older']]) {
  test(`Jest ${version}: a file that is stopped before any test counts as one failed test`, async (t) => {
    const p = project(t, { runners });
    // Jest starts with the longer file.
    p.write('a.test.js', '/** @jest-environment-options {"fileTimeout": 100} */ for (;;);');
    p.write('b.test.js', `it('passes', () => {});`);
    const { files } = await jest(p, OURS, '-w1');
    assert.deepEqual(statusesOf(files['a.test.js']), ['(outside any test): failed']);
    const again = await jest(p, OURS, '-w1', '--onlyFailures');
    assert.deepEqual(Object.keys(again.files), ['a.test.js']);
    const { stderr } = await p.node([p.tool('jest/bin/jest.js'), '-w1', '--bail']);
    assert.match(stderr, /Test Suites: 1 failed, 1 of 2 total\s+Tests: +1 failed, 1 total/);
  });
}

test('Jest 29: a concurrent test that hangs is not blamed on another test', async (t) => {
  const p = project(t, { runners: 'older' });
  // A crash is reported as a timeout is, and does not make this test wait for the limit.
  const start = `/** @jest-environment-options {"fileTimeout": 100000} */
    const stop = () => process.kill(process.pid, 'SIGKILL');
    let open; const gate = new Promise((resolve) => (open = resolve));`;
  const guilty = `it.concurrent('done', async () => {});
    it.concurrent('guilty', async () => { await gate; stop(); });`;
  const waits = '() => new Promise(() => setTimeout(open, 10))';
  p.write('several.test.js', `${start} it('ends', () => {}); it('innocent', ${waits}); ${guilty}`);
  p.write('one.test.js', `${start} describe('a', () => { beforeAll(${waits}); ${guilty} });`);
  p.write(
    'stack.test.js',
    `${start} it.concurrent('throws', async () => { throw new Error('<a>'); });`,
  );
  const { files, messages } = await jest(p, OURS, '-w2');
  assert.deepEqual(statusesOf(files['several.test.js']), [
    'ends: passed',
    '(one of several tests): failed',
  ]);
  assert.match(files['several.test.js'].message, /running at least one of "innocent", "guilty":/);
  assert.deepEqual(statusesOf(files['one.test.js']), ['a guilty: failed']);
  assert.match(messages.throws[0], /<a>\n.*stack.test.js/);
  assert.doesNotMatch(messages.throws[0], /jest-tools/);
});
