// Jest's snapshot matchers, which are its own soft checks, under the Jest adapter.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { jest, tagsIn } = require('../support/runners');

const ADAPTER = { setupFilesAfterEnv: ['@x/soft-assert/jest'] };
const run = (p, config, ...flags) =>
  jest(p, { ...config, transform: {}, prettierPath: null }, '-i', ...flags);
const reportOf = (p) => JSON.parse(p.read('report.json'));

/** Each form of check has a mismatch that shows `tag`. `forms` defines a test for each. */
const FORMS = `const assert = require('node:assert');
  const { collect, failures, group, hard, onFailure, passes, proxy, warn } = require('@x/soft-assert');
  const forms = (title, fn, define = it) => {
    for (const [name, start] of Object.entries({ plain: expect, soft: expect.soft, proxy: proxy(expect) })) {
      define(title + ' ' + name, () => fn((tag) => start(tag).toMatchInlineSnapshot('0')));
      define(title + ' ' + name + ' properties', () => fn((tag) => start({ tag }).toMatchSnapshot({ tag: 0 })));
      define(title + ' ' + name + ' resolves', () => fn((tag) => start(Promise.resolve(tag)).resolves.toMatchInlineSnapshot('0')));
      define(title + ' ' + name + ' rejects', () => fn((tag) => start(Promise.reject(new Error(tag))).rejects.toThrowErrorMatchingInlineSnapshot('0')));
    }
  };`;

/** A suite that uses nothing of this package. */
const PLAIN = `it('order', () => { expect.assertions(9); expect('<a1>').toMatchSnapshot(); expect('<a2>').toMatchInlineSnapshot('0'); throw new Error('<a3>'); });
  it('new', () => { expect('new').toMatchSnapshot(); });
  it('same', () => { expect(1).toMatchSnapshot(); });
  it('many', () => { for (let i = 0; i < 102; i++) expect({ i }).toMatchSnapshot({ i: -1 }); });
  it.failing('failing', () => { expect('<b1>').toMatchSnapshot({ a: 1 }); });
  it.failing('failing without a throw', () => { expect({}).toMatchSnapshot({ a: 1 }); });
  expect.extend({ toBeQuiet() { this.dontThrow(); return { pass: false, message: () => '<c1>' }; } });
  it('own matcher', () => { expect(1).toBeQuiet(); });
  describe('hooks', () => {
    beforeAll(() => { expect({ d: '<d1>' }).toMatchSnapshot({ d: 0 }); });
    beforeEach(() => { expect({ d: '<d2>' }).toMatchSnapshot({ d: 0 }); });
    afterEach(() => { throw new Error('<d4>'); });
    it('in hooks', () => { throw new Error('<d3>'); });
  });`;
const SAVED =
  'exports[`order 1`] = `0`;\n\nexports[`same 1`] = `1`;\n\nexports[`obsolete 1`] = `1`;\n';

for (const [version, runners, guide] of [
  [30, undefined, 'https://jestjs.io/docs/snapshot-testing'],
  [29, 'older', 'https://goo.gl/fbAQLP'],
]) {
  test(`Jest ${version}: a mismatch that the user takes fails neither its test nor the run`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.js',
      `${FORMS}
      forms('warn', (check) => warn(() => check('<w' + '1>')));
      forms('collect', async (check) => assert.equal((await collect(() => check('x'))).length, 1));
      forms('hard', (check) => assert.rejects(async () => hard(() => check('<h1>')), /<h1>/));
      forms('together', (check) => collect(async () => { await null; await check('x'); }).then(() => {}), it.concurrent);
      beforeAll(() => { collect(() => expect(1).toMatchInlineSnapshot('0')); });
      it.failing('failing', () => { expect.soft(1).toMatchInlineSnapshot('0'); });`,
    );
    p.write(
      'b.test.js',
      `${FORMS} jest.retryTimes(1); let tries = 0;
      it('retried', () => { warn(() => expect(1).toMatchInlineSnapshot('0')); expect(++tries).toMatchInlineSnapshot('2'); });`,
    );
    const { status, output, verdicts } = await run(p, ADAPTER, '--ci');
    assert.deepEqual(
      [status, Object.keys(verdicts).length, reportOf(p).snapshot.unmatched],
      [0, 50, 0],
      output,
    );
    assert.equal(output.match(/Warning: a check failed inside warn/g).length, 14);
    assert.deepEqual(tagsIn(output), ['w1']);
  });

  test(`Jest ${version}: any other mismatch fails its own test once, with its labels`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'a.test.js',
      `${FORMS}
      const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
      forms('labels', async (check) => {
        const heard = [];
        const stop = onFailure((error, groups) => heard.push(groups));
        const result = await group('<g1>', () => passes(() => check('<a1>')));
        stop();
        assert.equal(JSON.stringify([result, heard, failures().length]), '[false,[["<g1>"]],1]');
      });
      it('message', async () => {
        group('<g1>', () => expect.soft('<a1>', '<m1>').toMatchInlineSnapshot('0'));
        expect.soft('<a2>').toBe(0);
        await expect.soft(Promise.resolve('<a3>'), '<m3>').resolves.toMatchInlineSnapshot('0');
        warn(() => expect(1).toMatchInlineSnapshot('0'));
        hard(() => expect.soft('<a4>', '<m4>').toMatchInlineSnapshot('0'));
        expect.soft('<never>').toBe(0);
      });
      it.concurrent('slow', async () => { expect('<c1>').toMatchInlineSnapshot('0'); await sleep(30); });
      it.concurrent('quick', () => sleep(5));`,
    );
    p.write(
      'b.test.js',
      `jest.retryTimes(1); it.concurrent('retried', async () => { expect('<r1>').toMatchInlineSnapshot('0'); });`,
    );
    const { files, messages, output, verdicts } = await run(p, ADAPTER, '--ci');
    const labelled = Object.keys(verdicts).filter((title) => title.startsWith('labels'));
    assert.equal(labelled.length, 12);
    for (const title of labelled)
      assert.deepEqual(
        [verdicts[title], messages[title].length],
        ['failed g1 a1', 1],
        messages[title].join('\n'),
      );
    assert.deepEqual(
      [verdicts.message, verdicts.slow, verdicts.quick, verdicts.retried, messages.retried.length],
      ['failed g1 m1 a1 a2 m3 a3 m4 a4', 'failed c1', 'passed', 'failed r1', 1],
    );
    assert.doesNotMatch(files['a.test.js'].message, /dist.(soft|runners)/);
    // A retry on Jest 29 resets the count, and does not run a concurrent test's body again.
    assert.equal(reportOf(p).snapshot.unmatched, version === 29 ? 16 : 17, output);
  });

  test(`Jest ${version}: the adapter changes nothing for a suite of plain snapshots`, async (t) => {
    const p = project(t, { runners });
    const outcomeOf = async (config, flag) => {
      p.write('a.test.js', PLAIN);
      p.write(
        'b.test.js',
        "it('last', () => {}); afterAll(() => { expect({}).toMatchSnapshot({ a: 1 }); });",
      );
      p.write('__snapshots__/a.test.js.snap', `// Jest Snapshot v1, ${guide}\n\n${SAVED}`);
      const { status, files } = await run(p, config, flag);
      const tests = files['a.test.js'].assertionResults.map((it) => [
        it.status,
        it.numPassingAsserts,
        it.failureDetails,
        // Only the first stack frame is compared, because the adapter's calls change the others.
        it.failureMessages.map((message) =>
          message.replace(/(\n +at )[^]*?(a\.test\.js:\d+:\d+)[^]*/, '$1$2'),
        ),
      ]);
      return [
        status,
        tests,
        reportOf(p).snapshot,
        p.read('a.test.js'),
        p.read('__snapshots__/a.test.js.snap'),
      ];
    };
    for (const flag of ['--ci', '-u'])
      assert.deepEqual(await outcomeOf(ADAPTER, flag), await outcomeOf({}, flag));
  });
}
