// The Rstest adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { hasNewer, project } = require('../support/project');
const { HELPERS, IMPORT, verdict } = require('../support/runners');

const options = { skip: !hasNewer && 'Rstest is among the runners that need Node 22' };
const ADAPTER = { setupFiles: ['@x/soft-assert/rstest'] };
const IMPORT_API = `import { afterEach, beforeEach, describe, expect, it, rs } from '@rstest/core';`;

function installedProject(t) {
  const p = project(t, { runners: 'newer' });
  p.unlink('@x/soft-assert');
  p.write('package.json', {});
  return p;
}

async function rstest(p, config) {
  p.write(
    'rstest.config.mjs',
    `import { writeFileSync } from 'node:fs';
    const onTestRunEnd = ({ testResults }) => writeFileSync('report.json', JSON.stringify(testResults));
    export default { ...${JSON.stringify(config)}, reporters: ['default', { onTestRunEnd }] };`,
  );
  const run = await p.node([p.tool('@rstest/core/bin/rstest.js'), 'run']);
  const verdicts = JSON.parse(p.read('report.json')).map(({ name, status, errors = [] }) => [
    name,
    verdict(
      { pass: 'passed', fail: 'failed' }[status],
      errors.map(({ message }) => message),
    ),
  ]);
  return { ...run, output: run.stdout + run.stderr, verdicts: Object.fromEntries(verdicts) };
}

test('its own kinds of test', options, async (t) => {
  const p = installedProject(t);
  p.write(
    'a.test.ts',
    `${IMPORT} ${IMPORT_API} ${HELPERS}
    it.each([1, 2])('each %d', (n) => check.equal(n, 1, '<a1>'));
    it.fails('expected to fail', () => { bad('b1'); });
    it.fails('wrongly expected to fail', () => {});
    it('counted', () => { expect.assertions(1); expect.soft(1).toBe(1); });
    it('context', ({ expect }) => group('<c1>', () => expect.soft(1, '<c2>').toBe(2)));
    it('many', () => { for (let i = 0; i <= 100; i++) expect.soft(1, i < 100 ? '' : '<last>').toBe(2); });
    it('diff', () => { expect.soft({ n: 1 }).toEqual({ n: 2 }); bad('d1'); });
    it('outlasts its timeout', { timeout: 20 }, async ({ onTestFinished }) => {
      onTestFinished(() => sleep(300)); bad('e1'); await sleep(100);
    });
    const withValue = it.extend({ value: async ({}, use) => { await use(1); } });
    withValue('fixture', ({ value }) => check.equal(value, 2, '<f1>'));
    describe('teardown', () => {
      beforeEach(() => () => bad('g4'));
      afterEach(() => bad('g3'));
      afterEach(() => { expect.soft(1, '<g2>').toBe(2); });
      it('callbacks', ({ onTestFinished }) => { onTestFinished(() => bad('g5')); bad('g1'); });
    });
    it('fake timers', () => { rs.useFakeTimers(); check.rejects(Promise.resolve(), Error, '<h1>'); });`,
  );
  const { verdicts, output } = await rstest(p, ADAPTER);
  assert.deepEqual(verdicts, {
    'each 1': 'passed',
    'each 2': 'failed a1',
    'expected to fail': 'passed',
    'wrongly expected to fail': 'failed',
    counted: 'passed',
    context: 'failed c1 c2',
    many: 'failed last',
    diff: 'failed d1',
    'outlasts its timeout': 'failed e1',
    fixture: 'failed f1',
    callbacks: 'failed g1 g2 g3 g4 g5',
    'fake timers': 'failed h1',
  });
  assert.match(output, /- +"n": 2,\n\s*\+ +"n": 1,/);
  assert.doesNotMatch(output, /nobody flushed/);
});

test("a fixture's checks belong to its test", options, async (t) => {
  const p = installedProject(t);
  p.write(
    'a.test.ts',
    `${IMPORT} ${IMPORT_API} ${HELPERS} import { warn } from '@x/soft-assert';
    const own = (tag) => void expect.soft(1, '<' + tag + '>').toBe(2);
    const using = (setUp) => it.extend({ f: async ({ skip }, use) => { setUp(skip); await use(1); } });
    using(() => own('a1'))('with the body', ({ f }) => own('a2'));
    using(() => own('b1'))('then skipped', ({ f, skip }) => skip());
    using((skip) => { bad('c1'); skip(); })('skips', ({ f }) => {});
    using(() => { bad('d1'); throw Error('<d2>'); })('throws', ({ f }) => bad('never'));
    using(() => void expect.soft(sleep(50), '<e1>').resolves.toBe(1))('not awaited', ({ f }) => {});
    using(() => group('<f1>', () => own('f2')))('group', ({ f }) => {});
    using(() => warn(() => own('warning')))('warn', ({ f }) => {});
    let tries = 0;
    using(() => tries++ < 2 && own('retried'))('retried', { retry: 2 }, ({ f }) => {});
    it.extend({ one: 1, list: [Math.max, Math.min] })
      .extend({ auto: [async ({ one }, use) => { bad('g' + one); await use(); bad('g4'); }, { auto: true }] })
      .extend('named', ({ one }, { onCleanup }) => { onCleanup(() => bad('g3')); return one + 1; })
      ('every form', ({ named, list }) => { assert.equal(list[0], Math.max); bad('g' + named); });
    it.extend('shared', { scope: 'file' }, ({}) => own('h1'))('of the file', ({ shared }) => own('h2'));`,
  );
  const { verdicts, output } = await rstest(p, ADAPTER);
  assert.deepEqual(verdicts, {
    'with the body': 'failed a1 a2',
    'then skipped': 'failed b1',
    skips: 'failed c1',
    throws: 'failed d1 d2',
    'not awaited': 'failed e1',
    group: 'failed f1 f2',
    warn: 'passed',
    retried: 'passed',
    'every form': 'failed g1 g2 g3 g4',
    'of the file': 'failed h1 h2',
  });
  assert.doesNotMatch(output, /nobody flushed|had ended/);
});

for (const [name, config] of Object.entries({
  'a shared worker': { isolate: false, pool: { maxWorkers: 1 } },
  threads: { pool: 'threads' },
  'VM threads': { pool: { type: 'vmThreads', maxWorkers: 1 } },
  jsdom: { testEnvironment: 'jsdom' },
})) {
  test(`globals, in ${name}`, options, async (t) => {
    const p = installedProject(t);
    for (const tag of ['a', 'b'])
      p.write(
        `${tag}.test.mjs`,
        `${IMPORT} ${HELPERS} afterEach(() => bad('${tag}2')); it('${tag}', () => bad('${tag}1'));`,
      );
    const run = await rstest(p, { ...ADAPTER, ...config, globals: true });
    assert.deepEqual(run.verdicts, { a: 'failed a1 a2', b: 'failed b1 b2' }, run.output);
    const plain = await rstest(p, { ...config, globals: true });
    assert.equal(plain.status, 1);
    for (const tag of ['a1', 'a2', 'b1', 'b2']) assert.match(plain.output, RegExp(`<${tag}>`));
  });
}
