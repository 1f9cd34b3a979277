'use strict';
// Runs real Jest with our runner: compared with Jest's own ("stock") runner, and with files that
// hang or crash.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { emulator, isWindows } = require('../support/platform');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

const OURS = { runner: '@x/soft-assert/jest-runner' };

/** Groups a logged event by its file, and by whether it is the beginning of a test. */
const sortKeyOf = (event) => event.split(' ')[0] + (event.split(' ')[1] === 'begin');

function fixture(t) {
  const p = project(t);
  p.write(
    'reporter.js',
    `const log = (line) => require('fs').appendFileSync(${JSON.stringify(p.log)}, line + '\\n');
    const name = (test) => require('path').basename(test.path);
    module.exports = class {
      onTestFileStart(test) { log(name(test) + ' start'); }
      onTestCaseStart(test, { fullName }) { log(name(test) + ' begin ' + fullName); }
      onTestCaseResult(test, { fullName, status }) { log(name(test) + ' ' + status + ' ' + fullName); }
      onTestFileResult(test, result) { log(name(test) + ' end ' + (result.console ?? []).map((it) => it.message)); }
    };`,
  );
  p.write('setup.cjs', 'globalThis.fromCommonJs = 1;');
  p.write('setup.mjs', 'globalThis.fromModule = await Promise.resolve(2);');
  p.write(
    'json.js',
    `exports.process = (text) => ({ code: JSON.stringify({ ...JSON.parse(text), transformed: true }) });`,
  );
  p.write('one/data.json', { n: 1 });
  p.write('one/half.js', 'exports.used = () => 1;\nexports.unused = () => 2;\n');
  p.write(
    'one/a.test.js',
    `it('is set up', () => { console.log('hello'); expect([fromCommonJs, fromModule, require('./half').used()]).toEqual([1, 2, 1]); });
    it('transforms', () => expect(require('./data.json')).toMatchSnapshot());
    it('fakes timers', () => { jest.useFakeTimers(); const f = jest.fn(); setTimeout(f, 1e6); jest.runAllTimers(); expect(f).toHaveBeenCalled(); });
    it('fails', () => expect({ n: 1 }).toEqual({ n: 2 }));
    it.skip('skips', () => {});`,
  );
  p.write(
    'one/dom.test.js',
    `/** @jest-environment jsdom */\nit('has a document', () => expect(document.title).toBe(''));`,
  );
  p.write(
    'two/b.test.js',
    `it('is another project', () => expect(globalThis.fromCommonJs).toBeUndefined());`,
  );
  p.write('two/broken.test.js', `require('./absent');`);
  return p;
}

for (const flags of [
  ['-w2', '--coverage'],
  ['-w2', '--coverage', '--coverageProvider=v8'],
  ['-w2', '--workerThreads'],
  ['--runInBand'],
]) {
  test(`the same results, events and output as the stock runner: ${flags.join(' ')}`, async (t) => {
    const p = fixture(t);
    const outcomes = [];
    for (const runner of [{}, OURS]) {
      for (const old of ['log', 'one/__snapshots__', 'coverage'])
        fs.rmSync(p.path(old), { recursive: true, force: true });
      const transform = { '\\.json$': '<rootDir>/json.js', '\\.js$': 'babel-jest' };
      const projects = [
        { ...runner, roots: ['one'], setupFiles: ['./setup.cjs', './setup.mjs'], transform },
        { ...runner, roots: ['two'] },
      ];
      const config = {
        projects,
        reporters: ['default', './reporter.js'],
        coverageReporters: ['json-summary'],
        collectCoverageFrom: ['one/half.js'],
      };
      const run = await jest(p, config, ...flags, '--no-cache', {
        env: { NODE_OPTIONS: '--experimental-vm-modules' },
      });
      outcomes.push({
        status: run.status,
        verdicts: run.verdicts,
        messages: Object.fromEntries(
          Object.entries(run.files).map(([name, file]) => [name, file.message]),
        ),
        // The stock runner may swap one test's result with the next one's beginning.
        events: p.logged().sort((a, b) => sortKeyOf(a).localeCompare(sortKeyOf(b))),
        snapshot: p.read('one/__snapshots__/a.test.js.snap'),
        coverage:
          flags.includes('--coverage') &&
          JSON.parse(p.read('coverage/coverage-summary.json')).total.functions.pct,
      });
    }
    assert.deepEqual(outcomes[1], outcomes[0]);
    assert.deepEqual(
      Object.values(outcomes[1].verdicts).sort().join(),
      'failed,passed,passed,passed,passed,passed,skipped',
    );
    assert.ok(
      outcomes[1].events.includes('a.test.js end hello') &&
        outcomes[1].snapshot.includes('transformed'),
    );
    assert.equal(outcomes[1].coverage, flags.includes('--coverage') && 50);
  });
}

test('--bail stops the run', async (t) => {
  const p = project(t);
  p.write('a.test.js', `it('fails', () => expect(1).toBe(2)); // ${'x'.repeat(999)}`);
  for (const name of 'bcdefgh')
    p.write(`${name}.test.js`, `it('waits', () => new Promise((r) => setTimeout(r, 4000)));`);
  p.write('package.json', { jest: OURS });
  const { status, stderr } = await p.node([
    p.tool('jest/bin/jest.js'),
    '-w2',
    '--bail',
    '--no-cache',
  ]);
  assert.deepEqual([status, /Test Suites: 1 failed, 1 of 8 total/.test(stderr)], [1, true], stderr);
});

test('a file in a loop fails with the test that was running, and the run goes on', async (t) => {
  const p = project(t);
  p.write(
    'loop.test.js',
    `it('first', () => {}); describe('maths', () => { it('spins', () => { for (;;); }); }); // longest, so first`,
  );
  p.write(
    'fine.test.js',
    `it('is in a worker', () => expect(process.ppid).not.toBe(${process.pid}));`,
  );
  const config = { ...OURS, testEnvironmentOptions: { fileTimeout: emulator ? 30_000 : 4000 } };
  const run = await jest(p, config, '-w1');
  assert.match(
    run.files['loop.test.js'].message,
    /loop.test.js exceeded fileTimeout \(\d+ ms\) while running "maths spins"/,
  );
  assert.equal(run.verdicts['is in a worker'], 'passed');
  assert.equal((await jest(p, config, '--runInBand', 'fine')).verdicts['is in a worker'], 'failed');
});

test('a file that crashes its worker is reported with the cause', async (t) => {
  const p = project(t);
  p.write('killed.test.js', `it('is killed', () => { process.kill(process.pid, 'SIGKILL'); });`);
  p.write(
    'exits.test.js',
    `it('exits', () => { process.stderr.write('my last words\\n'); process.exit(3); });`,
  );
  p.write('fine.test.js', `it('passes', () => {});`);
  const run = await jest(p, OURS, '-w2', '--no-cache');
  assert.match(
    run.files['killed.test.js'].message,
    isWindows ? /while running "is killed"[^]*exit code 1/ : /while running "is killed"[^]*SIGKILL/,
  );
  assert.match(
    run.files['exits.test.js'].message,
    /while running "exits"[^]*exit code 3[^]*my last words/,
  );
  assert.equal(run.verdicts.passes, 'passed');
});
