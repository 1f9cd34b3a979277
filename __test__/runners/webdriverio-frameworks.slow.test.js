// The WebdriverIO adapter with Jasmine and cucumber, and where it cannot work.

'use strict';

const assert = require('node:assert/strict');
const { describe, test } = require('node:test');
const { withDriver } = require('../support/browser');
const { PRELUDE, runWebdriverio, tagsIn } = require('../webdriverio/run');

test(
  'WebdriverIO with Jasmine: afterTest sees a failure, which is shown once',
  withDriver,
  async () => {
    const spec = `${PRELUDE}
    const chai = api.proxy(require('chai').assert);
    describe('a', () => {
      it('soft', () => { chai.fail('<a1>'); chai.fail('<a2>'); });
      it('retried', function () { if (this.wdioRetries === 0) throw new Error('<b1>'); }, 5000, 1);
    });`;
    const hook = `afterTest({ description }, _, { passed, error }) { log(description, passed, error?.message); }`;
    const run = await runWebdriverio({ 'a.js': spec }, { framework: 'jasmine' }, hook);
    assert.deepEqual(run.verdicts, { soft: 'failed a1 a2', retried: 'passed' }, run.output);
    assert.deepEqual(run.logged, [
      ['soft', false, 'Failed: <a1>'],
      ['retried', true, null],
    ]);
  },
);

test('WebdriverIO with Jasmine: a failure outside any spec fails the run', withDriver, async () => {
  const spec = `${PRELUDE} describe('a', () => { afterAll(() => bad('a1')); it('fine', () => {}); });`;
  const run = await runWebdriverio({ 'a.js': spec }, { framework: 'jasmine' });
  assert.deepEqual([run.status, run.verdicts, tagsIn(run.stderr)], [1, { fine: 'passed' }, ['a1']]);
});

test(
  'WebdriverIO with cucumber: afterStep and afterScenario see a failure',
  withDriver,
  async () => {
    const files = {
      'a.feature': `Feature: orders
      Scenario: soft
        Given ours fails with a1
        And all is well
        And its own fails with a2
      Scenario: hard
        Given ours fails with b1
        And it throws
      Scenario: good
        Given all is well
      @flaky
      Scenario: retried
        Given the second try works`,
      'steps.js': `${PRELUDE}
      const { After, Given } = require('@cucumber/cucumber');
      let tries = 0;
      Given('ours fails with {word}', (tag) => bad(tag));
      Given('its own fails with {word}', (tag) => own(tag));
      Given('all is well', () => {});
      Given('it throws', () => { throw new TypeError('<b2>'); });
      Given('the second try works', () => void check.equal(++tries, 2));
      After(({ pickle }) => { if (pickle.name === 'soft') bad('a3'); });`,
    };
    const cucumberOpts = { require: ['./steps.js'], retry: 1, retryTagFilter: '@flaky' };
    const hooks = `afterStep({ text }, _, { passed, error }) { log(text, passed, error); },
    afterScenario({ pickle }, { passed, error }) { log(pickle.name, passed, error); }`;
    const run = await runWebdriverio(files, { framework: 'cucumber', cucumberOpts }, hooks);
    assert.equal(run.status, 1);
    assert.deepEqual(
      run.logged.map(([name, passed, error]) =>
        [name, passed, ...new Set(tagsIn(error ?? ''))].join(),
      ),
      [
        ...['ours fails with a1,false,a1', 'all is well,true', 'its own fails with a2,false,a2'],
        'soft,false,a1,a2,a3',
        ...['ours fails with b1,false,b1', 'it throws,false,b1,b2', 'hard,false,b1,b2'],
        ...['all is well,true', 'good,true'],
        ...[
          'the second try works,false',
          'retried,false',
          'the second try works,true',
          'retried,true',
        ],
      ],
      run.output,
    );
    assert.deepEqual(tagsIn(run.stderr), []);
  },
);

// These runs end before a browser starts. Their spec has no test, so they would otherwise pass.
describe('WebdriverIO: the run fails with a coded error', withDriver, () => {
  const refusal = (name, options, source, pattern) =>
    test(name, async () => {
      const { status, output } = await runWebdriverio(
        { 'a.js': '' },
        { logLevel: 'error', ...options },
        source,
      );
      assert.equal(status, 1, output);
      assert.match(output, pattern);
    });
  /** Source text of a service that runs `statement` just before ours is made. */
  const afterRunning = (statement) =>
    `services: [[class { constructor(_, __, config) { if (process.send) { ${statement} } } }, {}],
      '@x/soft-assert/webdriverio']`;

  refusal(
    'for another framework',
    { framework: '@wdio/mocha-framework' },
    '',
    /does not work with the framework "@wdio\/mocha-framework"/,
  );
  refusal(
    'if hooks are not lists',
    {},
    afterRunning('config.afterTest = () => {};'),
    /has no list of afterTest hooks/,
  );
  refusal(
    'if expect-webdriverio lacks a method',
    {},
    afterRunning(
      "require('expect-webdriverio').SoftAssertService.getInstance().addFailure = undefined;",
    ),
    /ERR_RUNNER_UNSUPPORTED[^]*has no addFailure/,
  );
  refusal(
    'if expect.soft keeps its failures elsewhere',
    {},
    afterRunning("Object.defineProperty(expect, 'soft', { value: () => ({ toBe() {} }) });"),
    /ERR_RUNNER_UNSUPPORTED[^]*has no expect.soft that calls addFailure/,
  );
  refusal(
    'if the adapter for Jasmine cannot be set up',
    { framework: 'jasmine' },
    afterRunning(`let value;
      const set = (jasmine) => delete (value = jasmine).getEnv().configuration;
      Object.defineProperty(globalThis, 'jasmine', { get: () => value, set });`),
    /ERR_RUNNER_UNSUPPORTED[^]*has no configuration/,
  );
});
