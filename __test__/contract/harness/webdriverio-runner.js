'use strict';
// The contract's runners for WebdriverIO. schema.js explains the fields of a `Runner`. Their
// packages are in `__test__/webdriverio`, so `testContract` needs `versions: 'webdriverio'`.

const { configure } = require('../../webdriverio/config');

const runnerFor = (framework) => ({
  packageName: '@wdio/cli',
  testFileSource: (names) =>
    `require('./fixture/define').${framework}(${JSON.stringify(names)}, globalThis);`,
  prepareRun(project, files, { adapter, parallel, retries }) {
    const options = {
      framework,
      // Each entry gets a worker and a browser. The files of an inner list share theirs.
      specs: parallel ? files : [files],
      maxInstances: parallel ? 2 : 1,
      mochaOpts: { retries: Number(retries) },
      services: adapter ? ['@x/soft-assert/webdriverio'] : [],
    };
    const reporters = "reporters: [require('./fixture/webdriverio').Reporter]";
    return [...configure(project, options, reporters), '--quiet'];
  },
});

/** WebdriverIO gives a test no `done` callback. */
exports.webdriverio = {
  ...runnerFor('mocha'),
  name: 'WebdriverIO',
  features: [
    'skip at run time',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
    'expect.soft',
  ],
};

/** This one has no column in docs/runners.md. */
exports.webdriverioWithJasmine = {
  ...runnerFor('jasmine'),
  name: 'Jasmine in WebdriverIO',
  features: ['skip at run time', 'beforeAll per suite'],
};
