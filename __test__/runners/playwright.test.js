// The Playwright adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { HELPERS, REQUIRE, verdict } = require('../support/runners');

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
