'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, replaceableInWorker, when } = parts;

const MESSAGES = ['runTestGroup', 'done', 'teardownErrors', 'fatalErrors', '__dispatch__'];

module.exports = [
  {
    name: 'Playwright',
    fixtures: {
      'in a test': "test('a', () => bad());",
      'in a step': "test('a', () => test.step('s', bad));",
      'its own expect.soft':
        "test('a', () => test.expect.extend({ toPassCheck: () => ({ pass: !api.hard(bad) }) }).soft(0).toPassCheck());",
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
      { ...checkedByAdapter, names: ['_addStep', '_stepMap', 'complete'] },
      {
        ...checkedByAdapter,
        names: ['_runStepBody', 'info'],
        alsoIn: ['steps'],
        fixture: 'in a step',
      },
      { ...ofAdapter, names: ['softError'], fixture: 'its own expect.soft' },
      { ...ofAdapter, names: ['testEntryOf', 'testBegin', 'testEnd'] },
      { ...ofAdapter, names: ['type', 'slot', 'fixture', 'test', 'beforeEach', 'afterEach'] },
      { ...ofAdapter, names: ['TestSkipError'], fixture: 'before a skip' },
    ],
    excused: {
      [parts.PUBLIC]: [
        'titlePath',
        'status',
        'errors',
        'category',
        'title',
        'test.js',
        './test.js',
        ...[
          'expectedStatus',
          'retry',
          'annotations',
          'description',
          'attachments',
          'name',
          'path',
          'contentType',
          'project',
          'use',
          'screenshot',
          'mode',
          'outputPath',
          'chromium',
        ],
      ],
      [parts.OURS]: ['body', 'hook or fixture', 'artifacts', 'outside test'],
      [parts.PRINTING]: ['ERROR_PRINTER', 'message', 'stack', 'boxedStack', 'file', 'function'],
      'It only decides which steps are shown as failed.': ['infectParentStepsWithError', 'error'],
      'It only lets a test be retried after a failure that was not its own.': [
        'shouldNotRetryTest',
      ],
      'It only serves screenshots, and the wait for them and for listeners.': [
        ...[
          '_playwright',
          '_connection',
          '_allPages',
          'isOfPage',
          '_wrapApiCall',
          'internal',
          '_type',
        ],
        ...['sendMessageToServer', 'playwright-core/lib/coreBundle', 'utils', 'currentZone'],
        ...['run', 'data', 'stepZone'],
      ],
      'Without it, `each` records that error as a failure.': ['StepSkipError', 'TestAbortError'],
      'It only makes the test wait. A check that fails later still fails the run.': [
        'SOFT_STEP_TITLE',
      ],
    },
  },
];
