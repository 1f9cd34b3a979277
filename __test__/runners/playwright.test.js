// The Playwright adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, REQUIRE, tagsIn, verdict } = require('../support/runners');

test('Playwright: fixtures, and withSoft, which needs no other set-up', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write(
    'a.spec.js',
    `${REQUIRE} ${HELPERS} const { scoped, withSoft } = require('@x/soft-assert');
    const base = require('@playwright/test'); const expect = withSoft(base.expect);
    const test = base.test.extend({ price: async ({}, use) => { bad('set1'); await use(3); bad('down1'); } });
    test('passes', () => expect.soft(1).toBe(1));
    test('expected to fail', () => { test.fail(); bad('c1'); });
    test('soft', () => { expect.soft('<a1>').toBe(2); expect.soft('<a2>').toBe(2); });
    test('fixture', scoped(({ price }) => { bad('b' + price); bad('b4'); }));`,
  );
  const { stdout, status } = await p.node([
    'node_modules/@playwright/test/cli.js',
    'test',
    '--reporter=json',
  ]);
  const { suites, errors } = JSON.parse(stdout);
  const results = suites[0].specs.map(({ title, tests: [{ status, results }] }) => {
    const messages = results[0].errors.map(
      ({ message }) => message.split(/\n\s*(>? +\d+ \||at )/)[0],
    );
    return [title, status, verdict(results[0].status, messages), messages.length];
  });
  assert.deepEqual(results, [
    ['passes', 'expected', 'passed', 0],
    ['expected to fail', 'expected', 'failed c1', 1],
    ['soft', 'unexpected', 'failed a1 a2', 2],
    ['fixture', 'unexpected', 'failed set1 b3 b4 down1', 3],
  ]);
  assert.deepEqual([status, errors], [1, []]);
});

test('Playwright: steps, with its own soft checks and with ours', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write('playwright.config.js', "require('@x/soft-assert/playwright'); module.exports = {};");
  p.write(
    'reporter.js',
    `const lines = (steps, indent) => steps.filter((it) => it.category !== 'hook').flatMap((it) => [
      indent + it.title + (it.error ? ' failed' : '') + ' @' + require('node:path').basename(String(it.location?.file)),
      ...lines(it.steps, indent + '  '),
    ]);
    module.exports = class {
      onTestEnd(_, { errors, steps }) {
        console.log(JSON.stringify({ errors: errors.map((it) => it.message), steps: lines(steps, '') }));
      }
    };`,
  );
  p.write(
    'a.spec.js',
    `${REQUIRE} ${HELPERS} const { collect, hard, scoped, warn, withSoft } = require('@x/soft-assert');
    const { expect, test } = require('@playwright/test');
    test('steps', async () => {
      await test.step('proxy', () => test.step('<a1>', () => bad('a2')));
      await test.step('its expect', () => void proxy(expect)('<b1>').toBe(2));
      await test.step('taken', async () => {
        warn(() => expect.soft(1).toBe(2));
        collect(() => bad('collected'));
        try { hard(() => expect.soft(1).toBe(2)); } catch {}
      });
      await test.step('forms', () => group('<c1>', async () => {
        expect.configure({ soft: true })('<c2>').toBe(2);
        expect.extend({ toBeOdd: () => ({ pass: false, message: () => '<c3>' }) }).soft(2).toBeOdd();
        await expect.soft.poll(() => '<c4>', { timeout: 50, intervals: [1000] }).toBe(2);
      }));
      await test.step('withSoft', () => void withSoft(expect).soft('<d1>').toBe(2));
      await scoped(() => test.step('scoped', () => bad('e1')))();
    });`,
  );
  const run = await p.node([p.tool('@playwright/test/cli.js'), 'test', '--reporter=./reporter.js']);
  assert.match(run.stdout, /^\{/m, run.stderr);
  const { errors, steps } = JSON.parse(/^\{.*/m.exec(run.stdout)[0]);
  assert.deepEqual(
    errors.map((message) => tagsIn(message).join(' ')),
    ['a1 a2', 'b1', 'c1 c2', 'c1 c3', 'c1 c4', 'd1', 'e1'],
  );
  assert.match(errors[0], /proxy › <a1>: <a2>/);
  assert.deepEqual(
    steps.map((line) => line.replace(' @a.spec.js', '')),
    [
      'proxy failed',
      '  <a1> failed',
      '    Soft check: <a2> failed',
      'its expect failed',
      '  Expect "toBe" failed',
      'taken',
      '  Expect "soft toBe" failed',
      '  Soft check: <collected> failed',
      '  Expect "soft toBe" failed',
      'forms failed',
      '  Expect "soft toBe" failed',
      '  Expect "soft toBeOdd" failed',
      '  Expect "poll soft toBe" failed',
      // Playwright gives no location to a poll's attempts.
      '    Expect "toBe" failed @undefined',
      'withSoft failed',
      '  Expect "toBe" failed',
      'scoped failed',
      '  Soft check: <e1> failed',
    ],
  );
});

test('Playwright: each obeys a skip and a timeout, and repeats add few steps', async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write('playwright.config.js', "require('@x/soft-assert/playwright'); module.exports = {};");
  p.write(
    'reporter.js',
    `module.exports = class { onTestEnd({ title }, { status, steps, errors }) {
      const own = steps.filter((it) => it.category === 'test.step').map((it) => [it.steps.length, !!it.error]);
      console.log(JSON.stringify([title, status, errors.length, ...own]));
    } onError({ message }) { console.log(message); } };`,
  );
  p.write(
    'a.spec.js',
    `${REQUIRE} ${HELPERS} const { each } = require('@x/soft-assert'); const { test } = require('@playwright/test');
    test('skip', () => test.step('s', (step) => each([1], () => step.skip())));
    test('repeats', async () => {
      for (const name of ['a', 'b']) await test.step(name, () => each(Array(500), () => check.fail('no')));
    });
    let resume;
    test.describe(() => {
      test.afterAll(() => (resume(), sleep(50)));
      test('timeout', () => {
        test.setTimeout(200);
        const ended = new Promise((resolve) => (resume = resolve));
        return each([1, 2], () => ended.then(() => null.x));
      });
    });`,
  );
  const { stdout } = await p.node([
    p.tool('@playwright/test/cli.js'),
    'test',
    '--reporter=./reporter.js',
  ]);
  assert.deepEqual(stdout.match(/^(\[|A soft).*/gm), [
    '["skip","passed",0,[0,false]]',
    '["repeats","failed",4,[100,true],[1,true]]',
    // As after a plain loop, Playwright lists the timeout and the first item's error.
    '["timeout","timedOut",2]',
  ]);
});
