// The Vitest adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { hasNewer, project } = require('../support/project');
const { HELPERS, IMPORT, tagsIn, vitest } = require('../support/runners');

const PLAIN = '{ globals: true }';
const ADAPTER = `{ globals: true, setupFiles: ['@x/soft-assert/vitest'] }`;

for (const [version, runners] of [
  [4, undefined],
  [3, 'older'],
  ...(hasNewer ? [[5, 'newer']] : []),
]) {
  test(`Vitest ${version}: its own kinds of test`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `${IMPORT} ${HELPERS}
      it('two', () => { bad('a1'); bad('a2'); });
      it('times out', { timeout: 50 }, () => { bad('k1'); return new Promise(() => {}); });
      it.each([1, 2])('each %d', (n) => check.equal(n, 1, '<l1>'));
      it.fails('expected to fail', () => { bad('m1'); });
      it.fails('wrongly expected to fail', () => {});
      it('skipped after a failure', ({ skip }) => { bad('n1'); skip(); });
      it('fake timers', () => { vi.useFakeTimers(); check.rejects(Promise.resolve(), Error, '<o1>'); });
      it('real timers', () => { vi.useRealTimers(); });
      let tries = 0;
      it('passes at last', { retry: 2 }, () => check.equal(++tries, 3));
      it.extend({ value: async ({}, use) => { await use(1); } })('fixture', ({ value }) => check.equal(value, 2, '<p1>'));
      it('its own expect', async () => {
        proxy(expect)({ n: 1 }, '<r1>').toEqual({ n: 2 });
        await proxy(expect)(Promise.resolve(1), '<r2>').resolves.toBe(2);
        expect.soft(1, '<r3>').toBe(2);
      });
      it.extend({ value: 1 })('scoped fixture', scoped(({ value }) => check.equal(value, 2, '<s1>')));
      it('not awaited', () => { proxy(expect)(sleep(20), '<t1>').resolves.toBe(2); });
      it('changed', () => { const cart = { items: [] }; proxy(expect)(cart).toEqual({ items: ['tea'] }); cart.items.push('tea'); });
      it('missing', () => { soft(() => expect(undefined).toMatch(/a/)); proxy(expect)(null).toContain(1); bad('u1'); });
      describe('clean-up', () => {
        beforeEach(() => () => bad('v2'));
        it('callbacks', ({ onTestFinished }) => { onTestFinished(() => bad('v3')); bad('v1'); });
      });
      describe.concurrent('together', () => {
        afterEach(async ({ task }) => { await sleep(1); if (task.name !== 'z') bad(task.name + 3); });
        for (const [tag, ms] of [['x', 30], ['y', 5]]) it(tag, async () => { bad(tag + 1); await sleep(ms); bad(tag + 2); });
        it('z', () => sleep(15));
      });`,
    );
    const run = await vitest(p, ADAPTER);
    assert.deepEqual(run.verdicts, {
      two: 'failed a1 a2',
      'times out': 'failed k1',
      'each 1': 'passed',
      'each 2': 'failed l1',
      'expected to fail': 'passed',
      'wrongly expected to fail': 'failed',
      'skipped after a failure': 'failed n1',
      'fake timers': 'failed o1',
      'real timers': 'passed',
      'passes at last': 'passed',
      fixture: 'failed p1',
      'its own expect': 'failed r1 r2 r3',
      'scoped fixture': 'failed s1',
      'not awaited': 'failed t1',
      changed: 'failed',
      missing: 'failed u1',
      callbacks: 'failed v1 v2 v3',
      x: 'failed x1 x2 x3',
      y: 'failed y1 y2 y3',
      z: 'passed',
    });
    assert.deepEqual(
      ['two', 'not awaited', 'missing'].map((title) => run.messages[title].length),
      [2, 1, 3],
    );
    assert.match(run.output, /- +"n": 2,\n\+ +"n": 1,/);
    assert.doesNotMatch(run.output, /Unhandled|deprecated|Failed Suites|no visual difference/);
  });

  test(`Vitest ${version}: every form of its own expect.soft obeys our functions`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `${IMPORT} ${HELPERS} import { expect as imported } from 'vitest';
      import { collect, onFailure, passes, softAssert, warn } from '@x/soft-assert';
      expect.extend({ toBeOdd: () => ({ pass: false, message: () => 'even' }), async toBeLate() { return { pass: false, message: () => 'late' }; } });
      const FORMS = {
        global: () => expect.soft(1).toBe(2),
        imported: () => imported.soft(1).not.toBe(1),
        context: (expect) => expect.soft(1).toBe(2),
        extended: () => expect.soft(2).toBeOdd(),
        'extended and async': () => expect.soft(2).toBeLate(),
        // The snapshot matchers of Vitest 3 are never soft.
        snapshot: () => expect.soft(1).${version === 3 ? 'toBe' : 'toMatchInlineSnapshot'}('2'),
        poll: () => expect.soft.poll(() => 1, { timeout: 20, interval: 5 }).toBe(2),
        "context's poll": (expect) => expect.soft.poll(() => 1, { timeout: 20, interval: 5 }).toBe(2),
      };
      for (const [name, form] of Object.entries(FORMS))
        it(name, async ({ expect }) => { await group('<a1>', () => form(expect)); bad('a2'); });
      it('not awaited', async () => {
        const passed = await passes(async () => void expect.soft(sleep(20), '<b1>').resolves.toBe(2));
        if (passed) bad('wrong');
      });
      it('an Error', () => { const [error] = collect(() => { expect.soft(1).toBe(2); }); assert(error instanceof Error, String(error)); });
      it('annotated', async ({ annotate }) => {
        const stop = onFailure(() => annotate('noted'));
        bad('c1'); await annotate('after'); expect.soft(1, '<c2>').toBe(2); stop();
      });
      it('limited', () => { softAssert.reportLimit = 1; for (const tag of ['d1', 'hidden']) bad(tag); expect.soft(1, '<d2>').toBe(2); });
      const jobs = [];
      it('leaves a listener', () => void warn(() => group('<stale>', () => setInterval(() => jobs.shift()?.(), 2).unref())));
      it('calls that listener', () => new Promise((resolve) => jobs.push(() => {
        warn(() => expect.soft(1).toBe(2));
        group('<e1>', () => expect.soft(1, '<e2>').toBe(2));
        resolve();
      })));
      it('configured diff', () => check.deepStrictEqual([1], [2], 'lists'));
      describe.concurrent('together', () => {
        for (const [tag, ms] of [['x', 5], ['y', 60]]) it(tag, async ({ expect }) => { await sleep(ms); expect.soft(1, '<' + tag + '>').toBe(2); });
      });`,
    );
    const run = await vitest(p, ADAPTER.replace('{', "{ diff: { aAnnotation: 'Wanted' },"));
    const { 'not awaited': notAwaited, ...verdicts } = run.verdicts;
    const forms = Object.keys(verdicts).slice(0, 8);
    assert.deepEqual(verdicts, {
      ...Object.fromEntries(forms.map((name) => [name, 'failed a1 a2'])),
      'an Error': 'passed',
      annotated: 'failed c1 c2',
      limited: 'failed d1 d2',
      'leaves a listener': 'passed',
      'calls that listener': 'failed e1 e2',
      'configured diff': 'failed',
      x: 'failed x',
      y: 'failed y',
    });
    assert.equal(notAwaited, 'failed b1');
    assert.equal(run.messages.annotated.length, 2);
    assert.match(run.messages.limited.at(-1), /and 1 more, not shown/);
    assert.match(run.output, /- Wanted/);
  });

  test(`Vitest ${version}: a kept assertion obeys what is around its matcher`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `${IMPORT} ${HELPERS} import { hard, warn } from '@x/soft-assert';
      it('warned', async () => {
        const [one, promise] = [expect.soft(1), expect.soft(sleep(1))];
        warn(() => one.toBe(2));
        promise.toBeDefined();
        await warn(() => promise.resolves.toBe(2));
      });
      it('made in warn', () => void warn(() => expect.soft(1, '<a1>')).toBe(2));
      it('made in hard', () => { hard(() => expect.soft(1, '<b1>')).toBe(2); bad('b2'); });
      it('used again', () => {
        const one = expect.soft(1);
        warn(() => one.toBe('<warning>'));
        assert.throws(() => hard(() => one.toBe('<thrown>')));
        group('<c1>', () => one.toBe('<c2>'));
        one.toBe('<c3>');
      });`,
    );
    const { verdicts, output } = await vitest(p, ADAPTER);
    assert.deepEqual(
      verdicts,
      {
        warned: 'passed',
        'made in warn': 'failed a1',
        'made in hard': 'failed b1 b2',
        'used again': 'failed c1 c2 c3',
      },
      output,
    );
  });

  test(`Vitest ${version}: a test may clear its list of errors, as it may with no adapter`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `const clear = (task) => Object.assign(task.result, { errors: undefined, state: 'run' });
      it('cleared', ({ task }) => { expect.soft(1).toBe(2); clear(task); });
      it('fails again', ({ task }) => { expect.soft(1).toBe(2); clear(task); expect.soft(1, '<a1>').toBe(2); });`,
    );
    for (const config of [PLAIN, ADAPTER]) {
      const { verdicts, output } = await vitest(p, config);
      assert.deepEqual(verdicts, { cleared: 'passed', 'fails again': 'failed a1' }, output);
    }
  });

  test(`Vitest ${version}: the plugin's failures keep their order beside its own, and change no verdict`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `it('mixed', () => {
        expect('<a1>').toBe(1); expect.soft('<a2>').toBe(1); expect('<a3>').toBe(1); expect.soft('<a4>').toBe(1);
      });
      it.fails('known bug', () => { expect(1).toBe(2); expect(1).toMatchSnapshot(); });
      let tries = 0;
      it('not retried', { retry: ${version === 3 ? 0 : '{ count: 1, condition: /flaky/ }'} }, () => {
        if (tries++ === 0) for (const value of ['real', 'flaky']) expect(value).toBe(1);
      });`,
    );
    const config = `import soft from '@x/soft-assert/vite'; export default { plugins: [soft()], test: ${PLAIN} };`;
    assert.deepEqual((await vitest(p, config)).verdicts, {
      mixed: 'failed a1 a2 a3 a4',
      'known bug': 'passed',
      'not retried': 'failed',
    });
  });

  test(`Vitest ${version}: a later test's retry does not hide a late expect.soft`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `let checked;
      it('leaves', () => { checked = new Promise((resolve) => setTimeout(() => resolve(void expect.soft(1, '<a1>').toBe(2)), 200)); });
      it('retried', { retry: 1 }, () => checked);`,
    );
    const { verdicts, files } = await vitest(p, ADAPTER);
    assert.deepEqual(
      [verdicts, tagsIn(files['a.test.mjs'].message)],
      [{ leaves: 'passed', retried: 'passed' }, ['a1']],
    );
  });

  test(`Vitest ${version}: with no adapter, in threads, a skip undoes no flush`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.mjs',
      `${IMPORT} ${HELPERS} afterEach(() => flush()); afterAll(() => bad('b1'));
      it('flushed', ({ skip }) => { bad('a1'); skip(); }); it('skipped', ({ skip }) => skip());`,
    );
    const { verdicts, files } = await vitest(p, PLAIN, '--pool=threads');
    assert.deepEqual(
      [verdicts, tagsIn(files['a.test.mjs'].message)],
      [{ flushed: 'failed a1', skipped: 'skipped' }, ['b1']],
    );
  });

  test(`Vitest ${version}: installed in node_modules, the adapter serves each file of a shared worker`, async (t) => {
    const p = project(t, { runners });
    p.unlink('@x/soft-assert');
    for (const name of ['a', 'b'])
      p.write(`${name}.test.mjs`, `${IMPORT} it('${name}', () => check.fail('<${name}>'));`);
    const environment = runners ? [] : ['--environment=jsdom'];
    const run = await vitest(p, ADAPTER, '--no-isolate', '--no-file-parallelism', ...environment);
    assert.deepEqual(run.verdicts, { a: 'failed a', b: 'failed b' }, run.output);
  });

  test(`Vitest ${version}: snapshots and reports point at the user's line`, async (t) => {
    const p = project(t, { runners });
    const source = `import { collect, proxy, softly } from '@x/soft-assert';
      interface Skipped {
        lines: number;
      }
      it('snaps', () => {
        proxy(expect)(1).toMatchInlineSnapshot();
        proxy(expect)(1).toMatchSnapshot();
      });
      it('reports', () => softly(() => { for (const n of [1, 2]) proxy(expect)(n).toBe(0); }));`;
    p.write('a.test.ts', source);
    const first = await vitest(p, PLAIN);
    assert.equal(p.read('a.test.ts'), source.replace('InlineSnapshot()', 'InlineSnapshot(`1`)'));
    assert.match(first.messages.reports[0], /Total failures are: 2[^]*→ .*a\.test\.ts:9:/);
    p.write('a.test.ts', p.read('a.test.ts').replaceAll('(1).', '(2).'));
    assert.equal((await vitest(p, ADAPTER)).messages.snaps.length, 2);
  });
}
