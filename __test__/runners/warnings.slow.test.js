// A failure inside `warn` names its test, and reaches the runner's report.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { stripVTControlCharacters } = require('node:util');
const { hasNewer, project } = require('../support/project');

const IMPORT = `import assert from 'node:assert'; import { group, softAssert, warn } from '@x/soft-assert';
  const slow = (label) => warn(() => group(label, () => assert.fail('too slow')));`;
const WARNING = /^page\ntoo slow\n→ .*a\.(spec|test)\.mjs:\d+:\d+/;
const PRINTED = /Warning: a check failed inside warn\(\), in "(.* › )?loads"\.\n1\) page/;

test("Playwright's annotations, up to reportLimit", async (t) => {
  const p = project(t);
  p.unlink('@x/soft-assert');
  p.write('playwright.config.js', "require('@x/soft-assert/playwright'); module.exports = {};");
  p.write(
    'a.spec.mjs',
    `${IMPORT} import { test } from '@playwright/test';
    test('loads', () => { softAssert.reportLimit = 2; ['page', 'b', 'c'].forEach(slow); });`,
  );
  const run = await p.node([p.tool('@playwright/test/cli.js'), 'test', '--reporter=json']);
  const [{ annotations, results }] = JSON.parse(run.stdout).suites[0].specs[0].tests;
  assert.deepEqual([run.status, ...annotations.map(({ type }) => type)], [0, 'warning', 'warning']);
  assert.match(annotations[0].description, WARNING);
  const printed = run.stderr + results[0].stderr.map(({ text }) => text).join('');
  assert.match(stripVTControlCharacters(printed), PRINTED);
});

for (const runners of [undefined, 'older', ...(hasNewer ? ['newer'] : [])]) {
  test(`Vitest's annotations, after a failure and in teardown [${runners ?? 'usual'}]`, async (t) => {
    const p = project(t, { runners });
    p.write(
      'vitest.config.mjs',
      `const onTestCaseResult = (it) => console.log('RESULT', JSON.stringify([it.result().state, it.annotations()]));
      export default { test: { setupFiles: ['@x/soft-assert/vitest'], reporters: [{ onTestCaseResult }] } };`,
    );
    p.write(
      'a.test.mjs',
      `${IMPORT} import { afterEach, expect, test } from 'vitest';
      afterEach(() => slow('hook'));
      test('loads', () => { slow('page'); });
      test('fails', () => { expect.soft(1).toBe(2); slow('page'); });`,
    );
    const { stdout, stderr } = await p.node([p.tool('vitest/vitest.mjs'), 'run']);
    const results = stdout.match(/(?<=^RESULT ).*/gm).map((it) => JSON.parse(it));
    const summary = ([state, all]) => [
      state,
      ...all.map((it) => `${it.type} ${it.message.slice(0, 4)}`),
    ];
    assert.deepEqual(results.map(summary), [
      ['passed', 'warning page', 'warning hook'],
      ['failed', 'warning page', 'warning hook'],
    ]);
    assert.match(results[0][1][0].message, WARNING);
    assert.match(stderr, PRINTED);
  });
}

test("node:test's diagnostics", async (t) => {
  const p = project(t);
  p.write(
    'reporter.mjs',
    `export default async function* (events) {
      for await (const { type, data } of events) if (type === 'test:diagnostic') yield JSON.stringify(data.message) + '\\n';
    }`,
  );
  p.write(
    'a.test.mjs',
    `${IMPORT} import { test } from 'node:test'; test('loads', () => slow('page'));`,
  );
  const flags = ['--import=@x/soft-assert/node-test', '--test-reporter=./reporter.mjs'];
  const { status, stdout, stderr } = await p.node([...flags, 'a.test.mjs']);
  assert.equal(status, 0);
  assert.match(JSON.parse(stdout.split('\n')[0]).replace('Warning: ', ''), WARNING);
  assert.match(stderr, PRINTED);
});
