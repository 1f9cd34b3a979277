'use strict';

const { withDriver } = require('../../../support/browser');
const { configure } = require('../../../webdriverio/config');
const parts = require('../parts');

const { checkedByAdapter, when } = parts;

module.exports = [
  {
    // Each run starts a browser, so only the names that could lose a failure are taken away. With
    // no adapter, the worker's exit code fails the run, and that needs no private name.
    ...withDriver,
    name: 'WebdriverIO',
    versions: 'webdriverio',
    fixtures: {
      // WebdriverIO by itself lets a test pass whose `expect.soft` has failed.
      'in a test': "it('a', () => void expect.soft(api.collect(bad)[0]?.message).toBeUndefined());",
    },
    prepareRun(project, source, { adapter }) {
      const options = {
        specs: [project.write('a.js', parts.REQUIRE_API + source)],
        services: when(adapter, '@x/soft-assert/webdriverio'),
        reporters: ['spec'],
        logLevel: 'error',
      };
      return configure(project, options, '');
    },
    groups: [
      { ...checkedByAdapter, names: ['addFailure', 'getFailures', 'clearFailures'] },
      { ...checkedByAdapter, names: ['SoftAssertService', 'getInstance'], alsoIn: ['expect-soft'] },
      { ...checkedByAdapter, names: ['afterTest'], alsoIn: ['service'] },
    ],
    excused: {
      [parts.PUBLIC]: [
        ...['runner', 'framework', 'autoAssertOnTestEnd', 'jasmineOpts', 'requires'],
        ...['cucumberOpts', 'require', 'import', 'expect', 'soft', 'toBe', 'error'],
      ],
      [parts.OURS]: ['webdriverio', 'node:fs', 'node:module', 'node:path', '.', 'package.json'],
      [parts.PRINTING]: ['HOOK_TITLE'],
      'The name is public, and `prependHook` checks its list as it does that of `afterTest`.': [
        'afterHook',
        'beforeStep',
        'afterStep',
      ],
      'It only keeps WebdriverIO from reporting a failure of Jasmine a second time.': [
        'matcherName',
        'fail',
        '_wdioDynamicJasmineResultErrorList',
      ],
    },
  },
];
