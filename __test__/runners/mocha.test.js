// The Mocha adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, REQUIRE, verdict } = require('../support/runners');

const ADAPTER = ['--require', '@x/soft-assert/mocha'];

async function mocha(p, ...flags) {
  p.unlink('mocha');
  const run = await p.node([
    'node_modules/mocha/bin/mocha.js',
    '--reporter=json',
    ...flags,
    'a.spec.js',
  ]);
  assert.match(run.stdout, /^\{/, run.stderr);
  const { passes, failures, pending } = JSON.parse(run.stdout);
  const verdicts = {};
  for (const [status, list] of Object.entries({ passed: passes, failed: failures, pending })) {
    for (const { title, err } of list)
      verdicts[title] = [verdicts[title] ?? [], verdict(status, [err.message])].flat().join(', ');
  }
  return { ...run, verdicts };
}

for (const flags of [[], ['--parallel', '--jobs=2']]) {
  test(`Mocha ${flags}: its own kinds of test`, async (t) => {
    const p = project(t);
    p.write(
      'a.spec.js',
      `${REQUIRE} ${HELPERS} const { scoped } = require('@x/soft-assert');
      it('two', () => { bad('a1'); bad('a2'); });
      it('done', (done) => { bad('h1'); setTimeout(() => { bad('h2'); done(); }); });
      it('uncaught', (done) => { bad('i1'); setTimeout(() => { throw new Error('<i2>'); }); });
      it('times out', () => { bad('k1'); return new Promise(() => {}); }).timeout(50);
      it('skipped after a failure', function () { bad('n1'); this.skip(); });
      it('scoped done', scoped((done) => { setTimeout(() => { bad('s2'); done(); }, 5); }));
      it('skipped', function () { this.skip(); });
      let tries = 0;
      it('passes at last', () => { check.equal(++tries, 3); }).retries(2);
      describe('broken', () => { beforeEach(() => { bad('t1'); throw new Error('<t2>'); }); it('not run', () => {}); });
      describe('set-up', () => { before(() => bad('s1')); it('still runs', () => {}); });`,
    );
    const { verdicts } = await mocha(p, ...ADAPTER, ...flags);
    assert.deepEqual(verdicts, {
      two: 'failed a1 a2',
      done: 'failed h1 h2',
      uncaught: 'failed i1 i2',
      'times out': 'failed k1',
      'skipped after a failure': 'failed n1',
      'scoped done': 'failed s2',
      skipped: 'skipped',
      'passes at last': 'passed',
      '"before all" hook in "set-up"': 'failed s1',
      'not run': 'failed t1',
      '"before each" hook for "not run"': 'failed t2',
      'still runs': 'passed',
    });
  });
}

test('Mocha fails for a forgotten flush without the adapter', async (t) => {
  const p = project(t);
  p.write('a.spec.js', `${REQUIRE} it('a', () => { check.fail('<forgotten>'); });`);
  const { status, stderr } = await mocha(p);
  assert.deepEqual([status, /<forgotten>/.test(stderr)], [1, true]);
});

test("Mocha in parallel, in a folder whose name resembles the path of Mocha's worker", async (t) => {
  const p = project(t);
  p.unlink('mocha');
  fs.mkdirSync(p.path('nodejs-worker/node_modules'), { recursive: true });
  fs.renameSync(p.path('node_modules/mocha'), p.path('nodejs-worker/node_modules/mocha'));
  p.write('a.spec.js', `${REQUIRE} it('a', () => { check.fail('<forgotten>'); });`);
  const cli = 'nodejs-worker/node_modules/mocha/bin/mocha.js';
  const { stdout } = await p.node([cli, '--parallel', '--jobs=2', 'a.spec.js']);
  assert.match(stdout, /1 passing[^]*1 failing[^]*Soft assertions[^]*<forgotten>/);
});
