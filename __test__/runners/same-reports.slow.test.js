// Vitest and Playwright have soft checks of their own, and an adapter must take nothing from them.
// These tests run one suite, which does not use this package, with the adapter and without, and
// compare everything that a reporter is given.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project, runnerSets } = require('../support/project');

/**
 * Keeps only the stack frames that are in the test file. The others show how the runner came to
 * call the test, and reporters hide them.
 */
const withUserFrames = (text) =>
  text
    .split('\n')
    .filter((line) => !/^\s+at /.test(line) || /a\.(test|spec)\.m?js/.test(line))
    .map((line) => line.replace(/^\s+at .*[\\/](a\.(test|spec)\.m?js:\d+:\d+).*/, '    at $1'))
    .join('\n');

/** `stacks` is the parsed form of `stack`. Vitest 3 notes in `hooks` that ours have run. */
const IGNORED_KEYS = /^(duration|startTime|wallTime|stacks|hooks)$/;

const readReport = (p) =>
  JSON.parse(p.read('report.json'), (key, value) => {
    if (IGNORED_KEYS.test(key)) return undefined;
    return typeof value === 'string' ? withUserFrames(value) : value;
  });

/** The check runs in the async context of an earlier test, as those in `page.on()` often do. */
const LEFT_LISTENER = `const jobs = [];
  const listen = () => void setInterval(() => jobs.shift()?.(), 2).unref();
  const callListener = () => new Promise((resolve) => jobs.push(() => resolve(void expect.soft('late').toBe(''))));`;

const VITEST_SUITE = `import { afterEach, beforeEach, describe, expect, it, onTestFailed } from 'vitest';
  expect.extend({ toBeSoft() { return { pass: false, message: () => 'soft: ' + this.soft }; } });
  const later = (value) => new Promise((resolve) => setTimeout(resolve, 5, value));
  it('passes', () => { expect.assertions(2); expect.soft(1).toBe(1); expect(1).toBe(1); });
  it('values', () => { expect.soft({ a: [1] }, 'note').toEqual({ a: [2] }); expect.soft('a\\nb').toBe('a\\nc'); });
  it('then hard', () => { expect.soft(1).toBe(2); expect(3).toBe(4); });
  it('context', ({ expect }) => { expect.assertions(1); expect.soft(1).not.toBe(1); });
  it('extended', () => { expect.soft(1).toBeSoft(); });
  it('async', async () => { await expect.soft(later(1)).resolves.toBe(2); expect.soft(3).toBe(4); });
  it('rejected', async () => { await expect.soft(Promise.reject(Error('no'))).resolves.toBe(2); });
  it('not awaited', () => { expect.soft(later(1)).resolves.toBe(1); });
  it('chai', () => { expect.soft(1).to.equal(2); expect.soft(3).toBe(4); });
  it('snapshot', () => { expect.soft(1).toMatchInlineSnapshot('2'); expect.soft(1).toMatchInlineSnapshot('1'); });
  it('poll', async () => { expect.soft(1).toBe(2); await expect.poll(() => 1, { timeout: 20, interval: 5 }).toBe(3); });
  it('at once', ({ task }) => { expect.soft(1).toBe(2); task.meta.seen = [task.result.state, task.result.errors.length]; });
  it('annotated', async ({ annotate }) => { await annotate('note'); expect.soft(1).toBe(2); });
  it('listener', ({ task }) => { onTestFailed(() => { task.meta.count = task.result.errors.length; }); expect.soft(1).toBe(2); });
  it('times out', { timeout: 30 }, () => { expect.soft(1).toBe(2); return new Promise(() => {}); });
  it.fails('expected to fail', () => { expect.soft(1).toBe(2); });
  let tries = 0;
  it('retried', { retry: 2 }, () => { expect.soft(++tries).toBe(2); });
  it.fails('wrongly expected to fail', () => {});
  it('miscounted', () => { expect.assertions(1); });
  it('many', () => { for (let i = 0; i < 105; i++) expect.soft(i).toBe(-1); });
  ${LEFT_LISTENER}
  it('leaves a listener', listen);
  it('calls that listener', callListener);
  describe('hooks', () => {
    beforeEach(() => { expect.soft('before').toBe(''); });
    afterEach(() => { expect.soft('after').toBe(''); });
    it('between', () => { expect.soft('body').toBe(''); });
  });
  describe.concurrent('together', () => {
    for (const n of [1, 2]) it('n' + n, async ({ expect }) => { expect.soft(await later(n)).toBe(0); });
  });`;

const VITEST_REPORTER = `{
  onTestRunEnd(modules, unhandled) {
    const tests = [...modules[0].children.allTests()].map((it) =>
      [it.name, { ...it.task.result, meta: it.meta(), annotations: it.annotations() }]);
    writeFileSync('report.json', JSON.stringify({ unhandled, file: modules[0].errors(), ...Object.fromEntries(tests) }));
  },
}`;

for (const runners of runnerSets) {
  test(`Vitest, ${runners ?? 'usual'} version`, async (t) => {
    const p = project(t, { runners });
    p.write('a.test.mjs', VITEST_SUITE);
    async function reportWith(setupFiles) {
      p.write(
        'vitest.config.mjs',
        `import { writeFileSync } from 'node:fs';
        export default { test: { setupFiles: ${JSON.stringify(setupFiles)}, reporters: [${VITEST_REPORTER}] } };`,
      );
      await p.node([p.tool('vitest/vitest.mjs'), 'run']);
      return readReport(p);
    }
    const stock = await reportWith([]);
    assert.equal(stock.many.errors.length, 105);
    assert.deepEqual(await reportWith(['@x/soft-assert/vitest']), stock);
    // Vitest's own errors have no frame of the user's, so a frame of ours would be shown.
    const whole = JSON.parse(p.read('report.json'));
    for (const title of ['wrongly expected to fail', 'miscounted'])
      assert.doesNotMatch(whole[title].errors[0].stack, /runners.vitest.adapter/);
  });
}

const PLAYWRIGHT_SUITE = `const base = require('@playwright/test');
  const expect = base.expect.extend({ toBeOdd: (n) => ({ pass: n % 2 === 1, message: () => 'even' }) });
  const test = base.test.extend({
    price: async ({}, use) => { expect.soft('set-up').toBe(''); await use(1); expect.soft('teardown').toBe(''); },
  });
  test('passes', async () => { await test.step('fine', () => expect.soft(1).toBe(1)); });
  ${LEFT_LISTENER}
  test('leaves a listener', listen);
  test('calls that listener', callListener);
  test('forms', async ({ price }, info) => {
    expect.soft(price, 'note').toBe(2);
    expect.soft(2).toBeOdd();
    expect.configure({ soft: true })(1).not.toBe(1);
    await expect.soft(Promise.resolve(1)).resolves.toBe(2);
    await expect.soft.poll(() => 1, { timeout: 50, intervals: [1000] }).toBe(2);
    await info.attach('seen', { body: info.status + info.errors.length });
    expect.soft('text').toMatchSnapshot('missing.txt');
    expect(3).toBe(4);
  });
  test('steps', async () => {
    await test.step('STEP1', async () => {
      await test.step('STEP2', () => { expect.soft(1).toBe(2); });
      await test.step('healthy', () => {});
    });
    await test.step('STEP3', () => { expect.soft(1).toBe(3); }, { box: true });
  });
  test('expected to fail', () => { test.fail(); for (let i = 0; i < 105; i++) expect.soft(i).toBe(-1); });
  test('times out', async () => { test.setTimeout(1000); expect.soft(1).toBe(2); await new Promise(() => {}); });
  test.describe('suite', () => {
    test.beforeAll(() => { expect.soft('beforeAll').toBe(''); });
    test.afterEach(() => { expect.soft('afterEach').toBe(''); });
    test('in hooks', () => {});
  });`;

const PLAYWRIGHT_REPORTER = `const stepOf = ({ title, category, location, error, steps, attachments }) =>
    ({ title, category, location, error, attachments, steps: steps.map(stepOf) });
  module.exports = class {
    report = { errors: [] };
    onError(error) { this.report.errors.push(error); }
    onTestEnd(test, { status, errors, steps, attachments, annotations }) {
      this.report[test.title] = { outcome: test.outcome(), status, errors, attachments, annotations, steps: steps.map(stepOf) };
    }
    onEnd() { require('node:fs').writeFileSync('report.json', JSON.stringify(this.report)); }
  };`;

test('Playwright', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write('a.spec.js', PLAYWRIGHT_SUITE);
  p.write('reporter.js', PLAYWRIGHT_REPORTER);
  async function reportWith(setUp) {
    const config = { reporter: './reporter.js', snapshotPathTemplate: 'test-results/{arg}{ext}' };
    p.write('playwright.config.js', `${setUp}; module.exports = ${JSON.stringify(config)};`);
    await p.node([p.tool('@playwright/test/cli.js'), 'test']);
    return readReport(p);
  }
  const stock = await reportWith('');
  assert.equal(stock['expected to fail'].errors.length, 105);
  const ours = await reportWith("require('@x/soft-assert/playwright')");
  // Our one addition: a failure inside a step is labelled with the step's name.
  assert.match(ours.steps.errors[0].message, /STEP1 › STEP2: /);
  ours.steps = JSON.parse(JSON.stringify(ours.steps).replace(/(STEP1 › STEP2|STEP3): /g, ''));
  assert.deepEqual(ours, stock);
});
