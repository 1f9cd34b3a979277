// The Jest adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, jest, REQUIRE, tagsIn } = require('../support/runners');

const ADAPTER = { setupFilesAfterEnv: ['@x/soft-assert/jest'] };

for (const [version, runners] of [
  [30, undefined],
  [29, 'older'],
]) {
  test(`Jest ${version}: its own kinds of test`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.js',
      `${REQUIRE} ${HELPERS}
      it('two', () => { bad('a1'); bad('a2'); });
      it('done', (done) => { bad('h1'); setTimeout(() => { bad('h2'); done(); }); });
      it('done with an error', (done) => { bad('i1'); done(new Error('<i2>')); });
      it('generator', function* () { bad('j1'); yield sleep(1); bad('j2'); });
      it('times out', () => { bad('k1'); return new Promise(() => {}); }, 50);
      it.each([1, 2])('each %d', (n) => check.equal(n, 1, '<l1>'));
      it.failing('expected to fail', () => { bad('m1'); bad('m2'); });
      it.failing('wrongly expected to fail', () => {});
      it('reset modules', () => { jest.resetModules(); require('@x/soft-assert').soft(() => require('assert').fail('<n1>')); });
      it('fake timers', async () => { jest.useFakeTimers(); check.rejects(Promise.resolve(), Error, '<o1>'); });
      it('no JSON', () => { const a = {}; a.a = a; expect.soft(a, '<r1>').toBe(1); expect.soft(1n, '<r2>').toBe(1); });
      it('real timers', () => { jest.useRealTimers(); });
      describe('together', () => {
        for (const [tag, ms] of [['x', 30], ['y', 5]]) it.concurrent(tag, async () => { bad(tag + 1); await sleep(ms); bad(tag + 2); });
        it.concurrent('z', () => sleep(15));
      });`,
    );
    p.write(
      'b.test.js',
      `${REQUIRE} jest.retryTimes(2); let tries = 0;
      it('passes at last', () => check.equal(++tries, 3));
      it('never passes', () => { check.fail('<p1>'); check.fail('<p2>'); });
      it.concurrent('never passes together', async () => { check.fail('<q1>'); });`,
    );
    const run = await jest(p, ADAPTER, '--detectOpenHandles');
    assert.deepEqual(run.verdicts, {
      two: 'failed a1 a2',
      done: 'failed h1 h2',
      'done with an error': 'failed i1 i2',
      generator: 'failed j1 j2',
      'times out': 'failed k1',
      'each 1': 'passed',
      'each 2': 'failed l1',
      'expected to fail': 'passed',
      'wrongly expected to fail': 'failed',
      'reset modules': 'failed n1',
      'fake timers': 'failed o1',
      'no JSON': 'failed r1 r2',
      'real timers': 'passed',
      x: 'failed x1 x2',
      y: 'failed y1 y2',
      z: 'passed',
      'passes at last': 'passed',
      'never passes': 'failed p1 p2',
      'never passes together': 'failed q1',
    });
    assert.deepEqual(
      [run.messages.two.length, run.messages['never passes'].length, run.messages['each 2'].length],
      [2, 2, 1],
    );
    assert.doesNotMatch(run.output, /open handle|failed to run|dist.(soft|runners)/);
  });

  test(`Jest ${version}: snapshots are written to the user's line, and fail softly`, async (t) => {
    const p = project(t, { runners });
    const source = (n) =>
      `it('snaps', async () => {\n  expect.soft(${n}).toMatchInlineSnapshot();\n  expect.soft(${n}).toMatchSnapshot();\n  await expect.soft(Promise.resolve(${n})).resolves.toMatchInlineSnapshot();\n  expect.soft(${n}).toBe(1);\n});\n`;
    p.write('a.test.js', source(1));
    const config = { ...ADAPTER, prettierPath: null };
    assert.equal((await jest(p, config)).verdicts.snaps, 'passed');
    assert.equal(
      p.read('a.test.js'),
      source(1).replaceAll('InlineSnapshot()', 'InlineSnapshot(`1`)'),
    );
    p.write('a.test.js', p.read('a.test.js').replace(/(soft|resolve)\(1\)/g, '$1(2)'));
    assert.equal((await jest(p, config)).messages.snaps.length, 4);
  });
}

test("expect.soft works over Jest's whole matcher list", async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `const { collect } = require('@x/soft-assert');
    const mock = jest.fn((n) => n + 1);
    mock(1);
    const raise = () => { throw new Error('boom'); };
    const PASSING = {
      toBe: [1, 1], toBeCloseTo: [0.1 + 0.2, 0.3], toBeDefined: [1], toBeFalsy: [0], toBeGreaterThan: [2, 1],
      toBeGreaterThanOrEqual: [1, 1], toBeInstanceOf: [[], Array], toBeLessThan: [1, 2], toBeLessThanOrEqual: [1, 1],
      toBeNaN: [NaN], toBeNull: [null], toBeTruthy: [1], toBeUndefined: [undefined], toContain: [[1], 1],
      toContainEqual: [[{}], {}], toEqual: [{ n: 1 }, { n: expect.any(Number) }], toHaveLength: [[1], 1],
      toHaveProperty: [{ a: 1 }, 'a'], toMatch: ['a', /a/], toMatchObject: [{ a: 1, b: 2 }, { a: 1 }], toStrictEqual: [[], []],
      toHaveBeenCalled: [mock], toHaveBeenCalledTimes: [mock, 1], toHaveBeenCalledWith: [mock, 1],
      toHaveBeenLastCalledWith: [mock, 1], toHaveBeenNthCalledWith: [mock, 1, 1], toHaveLastReturnedWith: [mock, 2],
      toHaveNthReturnedWith: [mock, 1, 2], toHaveReturned: [mock], toHaveReturnedTimes: [mock, 1],
      toHaveReturnedWith: [mock, 2], toThrow: [raise, 'boom'], toBeEven: [2],
    };
    expect.extend({ toBeEven: (n) => ({ pass: n % 2 === 0, message: () => 'parity' }) });
    const names = Object.keys(expect(0)).filter((name) => name.startsWith('to') && !name.includes('Snapshot'));
    it.each(names)('%s', (name) => {
      const [actual, ...args] = PASSING[name];
      expect.soft(actual)[name](...args);
      expect(collect(() => expect.soft(actual).not[name](...args))).toHaveLength(1);
    });
    it('counts assertions', () => { expect.assertions(2); expect.soft(1).toBe(1); collect(() => expect.soft(1).toBe(2)); });
    it('has assertions', () => { expect.hasAssertions(); expect.soft(1).toBe(1); });
    it('has none', () => { expect.hasAssertions(); });
    it('with a message', () => { require('@jest/globals').expect.soft(1, '<why>').toBe(2); });
    it('unreachable', () => { expect.unreachable('<here>'); expect.soft('<never>').toBe(1); });`,
  );
  p.write(
    'dom.test.js',
    `/** @jest-environment jsdom */
    require('@testing-library/jest-dom');
    it('in a document', () => {
      document.body.innerHTML = '<button disabled>Pay</button>';
      const button = document.querySelector('button');
      expect.soft(button).toBeInTheDocument();
      expect.soft(button, '<a1>').toBeEnabled();
      expect.soft(button, '<a2>').toHaveTextContent('Buy');
    });`,
  );
  const { verdicts, output } = await jest(p, ADAPTER, '-w2');
  assert.ok(Object.keys(verdicts).length >= 39, output);
  assert.deepEqual(
    Object.fromEntries(Object.entries(verdicts).filter(([, it]) => it !== 'passed')),
    {
      'has none': 'failed',
      'with a message': 'failed why',
      unreachable: 'failed here',
      'in a document': 'failed a1 a2',
    },
  );
});

test("Allure shows a test's first soft failure", async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `it('a', () => { expect.soft('<a1>').toBe(0); expect.soft('<a2>').toBe(0); });`,
  );
  const environment = {
    testEnvironment: 'allure-jest/node',
    testEnvironmentOptions: { resultsDir: p.path('allure') },
  };
  await jest(p, { ...ADAPTER, ...environment, transform: {} });
  const name = require('node:fs')
    .readdirSync(p.path('allure'))
    .find((it) => it.endsWith('result.json'));
  const { status, statusDetails } = JSON.parse(p.read(`allure/${name}`));
  assert.deepEqual([status, tagsIn(statusDetails.message)], ['failed', ['a1']]);
});

test('a test that exits the process, or leaves failures, does not lose or leak them', async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `it('a', () => expect.soft(Promise.resolve(1)).resolves.toBe(1)); it.failing('b', () => expect.soft(1).toBe(2));`,
  );
  const config = { ...ADAPTER, transform: {} };
  const clean = await jest(p, config, '-i', '--detectLeaks');
  assert.equal(clean.status, 0, clean.output);
  p.write('a.test.js', `it('a', () => { expect.soft('<a' + '1>').toBe(0); process.exit(0); });`);
  const { status, output } = await jest(p, config, '-i');
  assert.deepEqual([status, tagsIn(output)], [1, ['a1']]);
});

test('under our own runner, a failure after its file has ended fails the run from a worker', async (t) => {
  const p = project(t);
  const exists = "require('fs').existsSync('checked')";
  p.write(
    'a.test.js',
    `const fs = require('fs');
    it('a', () => void setTimeout(() => { expect.soft('<a' + '1>').toBe(0); fs.writeFileSync('checked', ''); }, 500));`,
  );
  p.write(
    'b.test.js',
    `it('b', async () => { while (!${exists}) await new Promise((r) => setTimeout(r, 10)); }, 30000);`,
  );
  const { status, output } = await jest(
    p,
    { ...ADAPTER, transform: {}, runner: '@x/soft-assert/jest-runner' },
    '-w2',
  );
  assert.deepEqual([status, tagsIn(output)], [1, ['a1']], output);
});

test('expect.soft is added to a global expect that an earlier set-up file has replaced', async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `it('a', () => { expect.soft('<a1>').toBe(0); expect.soft('<a2>').toBe(0); });`,
  );
  const replace = p.file(
    '{ const { expect } = globalThis; globalThis.expect = (it) => expect(it); }',
  );
  const { verdicts } = await jest(p, {
    setupFilesAfterEnv: [replace, ...ADAPTER.setupFilesAfterEnv],
    transform: {},
  });
  assert.deepEqual(verdicts, { a: 'failed a1 a2' });
});

test('in setupFiles, the adapter says that it belongs in setupFilesAfterEnv', async (t) => {
  const p = project(t);
  p.write('a.test.js', `it('a', () => {});`);
  assert.match(
    (await jest(p, { setupFiles: ADAPTER.setupFilesAfterEnv })).output,
    /belongs in setupFilesAfterEnv/,
  );
});

test("a farm works inside Jest's sandbox, and its soft failures fail the calling test", async (t) => {
  const p = project(t);
  p.write(
    'worker.js',
    `${REQUIRE} exports.echo = (value) => value; exports.check = () => check.fail('<far>') && undefined;
    exports.raise = () => { throw new RangeError('no'); }; exports.loop = () => { for (;;); };`,
  );
  const body = `const { sync, withOptions, Worker } = require('@x/soft-assert');
    describe.each([false, true])('threads: %s', (enableWorkerThreads) => {
      let farm;
      beforeAll(() => { farm = new Worker(require.resolve('./worker'), { enableWorkerThreads, exposedMethods: ['echo', 'check', 'raise', 'loop'], taskTimeout: 60000 }); });
      afterAll(() => farm.end());
      it('values ' + enableWorkerThreads + typeof window, async () => {
        jest.useFakeTimers();
        const value = { list: [new Map([[1, new Date(0)]])], bytes: Buffer.from('a'), view: new Uint8Array(70000), empty: new (class {})() };
        expect(await farm.echo(value)).toStrictEqual({ ...value, empty: {} });
        await expect(farm.raise()).rejects.toBeInstanceOf(RangeError);
        expect(() => sync(withOptions(farm, { timeout: 50 })).loop()).toThrow('exceeded its timeout');
        expect(sync(farm).echo(value)).toStrictEqual({ ...value, empty: {} });
        expect(() => sync(farm).raise()).toThrow(RangeError);
      });
      it('soft ' + enableWorkerThreads + typeof window, () => farm.check());
      it('blocking ' + enableWorkerThreads + typeof window, () => void sync(farm).check());
    });`;
  p.write('a.test.js', body);
  p.write('b.test.js', `/** @jest-environment jsdom */\n${body}`);
  const { verdicts, output } = await jest(p, ADAPTER, '--detectOpenHandles');
  assert.deepEqual(
    Object.values(verdicts),
    Array(4).fill(['passed', 'failed far', 'failed far']).flat(),
    output,
  );
  assert.doesNotMatch(output, /open handle/);
});
