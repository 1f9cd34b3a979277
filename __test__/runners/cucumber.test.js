// The cucumber adapter, beyond what __test__/contract covers.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { REQUIRE } = require('../support/runners');

for (const flags of [[], ['--parallel=2']]) {
  test(`cucumber ${flags}: a scenario runs to its end, and fails naming the steps`, async (t) => {
    const p = project(t);
    p.write(
      'features/support/steps.js',
      `require('@x/soft-assert/cucumber'); ${REQUIRE}
      const { After, Given } = require('@cucumber/cucumber');
      let tries = 0;
      Given('{word} is wrong', (word) => { check.fail('no ' + word); });
      Given('a check is not awaited', () => { check.rejects(new Promise((r) => setTimeout(r, 30))); });
      Given('the second try works', () => { check.equal(++tries, 2); });
      Given('all is well', () => {});
      After('@hook', () => { check.fail('in a hook'); });`,
    );
    p.write(
      'features/a.feature',
      `Feature: orders
      @hook
      Scenario: bad
        Given zip is wrong
        And a check is not awaited
        And total is wrong
      Scenario: good
        Given all is well
      @flaky
      Scenario: retried
        Given the second try works`,
    );
    const args = ['--format=json', '--retry=1', '--retry-tag-filter=@flaky', ...flags];
    const { stdout, status } = await p.node([
      'node_modules/@cucumber/cucumber/bin/cucumber.js',
      ...args,
    ]);
    const results = Object.fromEntries(
      JSON.parse(stdout)[0].elements.map(({ name, steps }) => [
        name,
        steps.map((step) => step.result),
      ]),
    );
    const errors = (name) =>
      results[name]
        .filter((result) => result.status !== 'passed')
        .map((result) => result.error_message);
    assert.deepEqual(
      [status, errors('good'), errors('retried'), errors('bad').length],
      [1, [], [], 1],
    );
    assert.match(
      errors('bad')[0],
      /are: 4[^]*zip is wrong\s+no zip[^]*total is wrong\s+no total[^]*not awaited\s+Missing[^]*in a hook/,
    );
  });
}
