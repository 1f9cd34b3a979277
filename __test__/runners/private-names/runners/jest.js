'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, replaceableInWorker, when } = parts;

const fixtures = {
  'in a test': "describe('a', () => test('b', bad));",
  'outside a test': "test('a', () => {}); afterAll(bad);",
  flushed: "test('a', bad); test('b', () => sleep(50)); afterAll(take);",
};

const prepareRunWith =
  (options) =>
  (project, source, { adapter, parallel }) => {
    project.write('a.test.js', parts.REQUIRE_API + source);
    project.write('b.test.js', "test('filler', () => {});");
    const config = {
      cacheDirectory: project.path('cache'),
      // If its cache showed that these files are quick, Jest would run them without workers.
      cache: false,
      transform: {},
      ...options,
      setupFilesAfterEnv: when(adapter, '@x/soft-assert/jest'),
    };
    const mode = parallel ? ['-w2'] : ['-i', 'a.test.js'];
    return [project.tool('jest/bin/jest.js'), `--config=${JSON.stringify(config)}`, ...mode];
  };

module.exports = [
  {
    name: 'Jest',
    fixtures,
    prepareRun: prepareRunWith({}),
    groups: [
      { ...replaceableInWorker, names: ['WORKER_SCRIPT'] },
      {
        ...neededInWorker,
        names: ['JEST_STATE_SYMBOL', 'unhandledErrors'],
        alsoIn: ['fallback'],
        adapter: [false],
      },
      // This one is not in internals.ts: jest-circus calls it on `unhandledErrors`.
      { ...neededInWorker, names: ['map'], alsoIn: ['fallback'] },
      {
        names: ['JEST_STATE_SYMBOL', 'unhandledErrors', 'map'],
        alsoIn: ['fallback'],
        fixture: 'outside a test',
        adapter: [false],
        shows: ['failure'],
      },
      {
        ...checkedByAdapter,
        names: ['rootDescribeBlock', 'currentlyRunningTest', 'unhandledErrors', 'status'],
        alsoIn: ['adapter'],
      },
      { ...checkedByAdapter, names: ['type', 'fn', 'children', 'hooks'], alsoIn: ['adapter'] },
      { ...ofAdapter, names: ['JEST_STATE_SYMBOL'], shows: [/needs jest-circus/] },
      {
        ...ofAdapter,
        names: ['errors', 'parent', 'failing', 'startedAt', 'asyncError'],
        alsoIn: ['adapter', 'test-tracker'],
      },
    ],
    excused: {
      [parts.PUBLIC]: [
        'JEST_WORKER_ID',
        'testFilePath',
        'testExecError',
        'failureMessage',
        ...[
          'snapshotState',
          'suppressedErrors',
          'currentTestIdentity',
          'unmatched',
          'clear',
          'save',
        ],
      ],
      [parts.SNAPSHOT_WRITES]: ['_updateSnapshot', 'match', 'pass', 'expected'],
      [parts.OURS]: ['object'],
      [parts.PRINTING]: ['ERROR_PRINTER', 'name', 'message', 'stack'],
      "It only decides whether a shared listener's failure goes to the running test or its file.": [
        'concurrent',
        'describeRetryOptions',
        'RETRY_TIMES',
      ],
    },
  },
  {
    name: 'Jest, with our runner',
    fixtures,
    prepareRun: prepareRunWith({ runner: '@x/soft-assert/jest-runner' }),
    groups: [
      {
        ...replaceableInWorker,
        names: ['JEST_STATE_SYMBOL', 'map'],
        alsoIn: ['fallback'],
        adapter: [false],
      },
    ],
  },
];
