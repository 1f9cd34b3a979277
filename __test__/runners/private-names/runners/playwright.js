'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, replaceableInWorker, when } = parts;

const MESSAGES = ['runTestGroup', 'done', 'teardownErrors', 'fatalErrors', '__dispatch__'];

module.exports = [
  {
    name: 'Playwright',
    fixtures: {
      'in a test': "test('a', () => bad());",
      'outside a test': "test('a', () => {}); test.afterAll(() => bad());",
      'before a skip': "test('a', () => { bad(); test.skip(); });",
      flushed: "test('a', () => bad()); test('b', () => sleep(50)); test.afterAll(() => take());",
    },
    prepareRun(project, source, { adapter }) {
      const imports = `${parts.REQUIRE_API} const { test } = require('@playwright/test');`;
      project.write('a.spec.js', imports + source);
      project.write(
        'playwright.config.js',
        `${when(adapter, "require('@x/soft-assert/playwright');")} module.exports = {};`,
      );
      return [project.tool('@playwright/test/cli.js'), 'test'];
    },
    // Playwright always runs tests in a worker.
    groups: [
      { ...replaceableInWorker, names: ['WORKER_SCRIPT'], adapter: [false] },
      { ...neededInWorker, names: [...MESSAGES, 'method', 'params'] },
      { ...checkedByAdapter, names: ['WORKER_SCRIPT', '_runWithTimeout', '_failWithError'] },
      { ...ofAdapter, names: ['testEntryOf', 'testBegin', 'testEnd'] },
      { ...ofAdapter, names: ['type', 'slot', 'fixture', 'test', 'beforeEach', 'afterEach'] },
      { ...ofAdapter, names: ['TestSkipError'], fixture: 'before a skip' },
    ],
    excused: {
      [parts.PUBLIC]: ['titlePath', 'status', 'test.js'],
      [parts.OURS]: ['body', 'hook or fixture', 'artifacts', 'outside test'],
      [parts.PRINTING]: ['ERROR_PRINTER', 'message', 'stack'],
    },
  },
];
