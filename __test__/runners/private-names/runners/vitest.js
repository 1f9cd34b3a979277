'use strict';

const { vitestBrowser } = require('../../../support/browser');
const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, when } = parts;

const fixtures = {
  'in a test': "test('a', bad);",
  'its own expect.soft': "test('a', () => void expect.soft(0).toSatisfy(() => !api.hard(bad)));",
  'outside a test': "test('a', () => {}); afterAll(bad);",
  'before a skip': "test('a', ({ skip }) => { bad(); skip(); });",
  'after its file': `test('a', ({ task }) => {
    const poll = () => (task.file.result.state === 'pass' ? bad() : setImmediate(poll));
    poll();
  });`,
  flushed: "test('a', bad); test('b', () => sleep(50)); afterAll(take);",
};

/** `options` is source text of more options for the `test` key. */
const prepareRunWith = (options) => (project, source, mode) => {
  const imports =
    "import * as api from '@x/soft-assert'; import { afterAll, expect, test } from 'vitest';";
  project.write('a.test.mjs', imports + source);
  const setupFiles = JSON.stringify(when(mode.adapter, '@x/soft-assert/vitest'));
  project.write(
    'vitest.config.mjs',
    // Vite would otherwise serve a page its earlier bundle of this package.
    `export default { server: { fs: { strict: false } }, optimizeDeps: { exclude: ['@x/soft-assert'] },
      test: { setupFiles: ${setupFiles}, ${options} } };`,
  );
  return [project.tool('vitest/vitest.mjs'), 'run'];
};

const STATE = ['__vitest_worker__', 'current'];

module.exports = [
  {
    name: 'Vitest',
    fixtures,
    prepareRun: prepareRunWith("pool: 'forks'"),
    groups: [
      { ...neededInWorker, names: STATE },
      {
        names: ['rpc', 'onUnhandledError'],
        fixture: 'after its file',
        adapter: [false, true],
        shows: ['failure', 'code'],
      },
      { names: ['pending', 'PendingError'], fixture: 'before a skip', adapter: [false, true] },
      {
        ...checkedByAdapter,
        names: ['runTask', 'onTaskFinished', 'withContext'],
        alsoIn: ['adapter'],
      },
      { ...ofAdapter, names: ['onFinished', 'vitest-test', 'extendTaskContext'] },
      {
        ...ofAdapter,
        names: ['vitest-test', '__flags', 'soft'],
        alsoIn: ['soft-checks', 'deferred-flags'],
        fixture: 'its own expect.soft',
      },
    ],
    excused: {
      [parts.PUBLIC]: [
        ...['type', 'name', 'mode', 'file', 'suite', 'tasks', 'result', 'concurrent', 'fails'],
        ...[
          'context',
          'retry',
          'count',
          'condition',
          'task',
          'onTestFinished',
          'state',
          'errors',
          'duration',
        ],
        ...['id', 'expect', 'getState', 'snapshotState', 'toSatisfy', 'config', 'annotate'],
      ],
      [parts.PRINTING]: [
        'onFilterStackTrace',
        'promises',
        'message',
        'stack',
        'diffOptions',
        '_diffOptions',
      ],
      [parts.SNAPSHOT_WRITES]: [
        ...['expect-global', 'match', 'processDomainSnapshot', '_addSnapshot', '_inlineSnapshots'],
        ...['_inlineSnapshotStacks', '_added', '_updated', 'increment'],
      ],
      'It only helps a page to find the test that a failure belongs to.': [
        'TIMEOUT_WRAPPER',
        'promise',
      ],
    },
  },
  {
    name: 'Vitest, with threads',
    fixtures,
    prepareRun: prepareRunWith("pool: 'threads'"),
    groups: [{ ...neededInWorker, names: ['__vitest_worker__'], adapter: [false] }],
  },
  {
    name: 'Vitest, in a browser',
    runsInBrowser: true,
    fixtures,
    prepareRun: prepareRunWith(`browser: ${vitestBrowser()}`),
    groups: [
      { names: STATE, fixture: 'outside a test', adapter: [false], shows: ['failure', 'code'] },
      { ...ofAdapter, names: ['__vitest_browser_runner__', 'runner'] },
      { ...checkedByAdapter, names: STATE },
    ],
  },
];
