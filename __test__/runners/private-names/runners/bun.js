'use strict';

const { BUN, runtimeEnv, withRuntimes } = require('../../../support/runtimes');
const parts = require('../parts');

const { checkedByAdapter, ofAdapter, when } = parts;

const common = { ...withRuntimes, program: BUN, env: runtimeEnv };
const fixtures = {
  'in a test': "test('a', bad);",
  'outside a test': "bad(); test('a', () => {});",
  'before a skip': "require('vitest').test('a', ({ skip }) => { bad(); skip(); });",
  'before done': "test('a', (done) => void setTimeout(() => { bad(); done(); }, 5));",
  'before a retry': "let tries = 0; test('a', () => { if (tries++ === 0) bad(); }, { retry: 1 });",
  'in an unawaited check': `test.concurrent('a', async () => { await sleep(1); api.soft(() => sleep(50).then(bad)); });
    test.concurrent('b', () => sleep(5));`,
};

/** With this delay, the first worker runs every file. */
const ONE_WORKER = ['--parallel=2', '--parallel-delay=60000', '--no-isolate'];

/** Returns a `prepareRun` that runs a test file for each of `earlier`, and then the fixture. */
const testAfter =
  (...earlier) =>
  (project, source, { adapter, parallel }) => [
    'test',
    ...when(adapter, '--preload=@x/soft-assert/bun'),
    ...when(parallel, ...ONE_WORKER),
    ...[...earlier, source].map((it, i) => project.write(`${i}.test.js`, parts.REQUIRE_API + it)),
  ];

const inAdapter = { alsoIn: ['adapter', 'expect-soft', 'test-functions'] };
const ofFallback = { adapter: [false], alsoIn: ['fallback'], shows: ['failure'] };

module.exports = [
  {
    ...common,
    name: 'Bun',
    fixtures,
    prepareRun: testAfter(),
    groups: [
      { ...checkedByAdapter, ...inAdapter, names: ['aroundEach', 'aroundAll', 'test', 'it'] },
      { ...checkedByAdapter, ...inAdapter, names: ['expect', 'soft', 'extend', 'mock'] },
      { ...checkedByAdapter, ...inAdapter, names: ['getState', 'setState'] },
      { ...checkedByAdapter, ...inAdapter, names: ['task', 'fullTestName', 'result'] },
      { ...ofAdapter, ...inAdapter, names: ['afterEach', 'assertionCalls', 'vitest'] },
      { ...ofAdapter, names: ['run', 'pass', 'fail'] },
      { ...checkedByAdapter, ...inAdapter, names: ['state'], fixture: 'before a skip' },
      { ...ofAdapter, names: ['bound done', 'NATIVE_SOURCE'], fixture: 'before done' },
      { ...ofFallback, names: ['aroundAll', 'afterAll'], fixture: 'in a test' },
      { ...ofFallback, names: ['aroundAll'], fixture: 'outside a test' },
    ],
    excused: {
      [parts.PUBLIC]: ['bun:test', 'module', 'BUN_TEST_WORKER_ID'],
      [parts.OURS]: ['function', ' '],
      [parts.PRINTING]: ['NATIVE_FRAME'],
      'It only decides whether a test without failures is skipped or passed.': [
        'markCurrentResult',
      ],
      'It lists forms of `test`. A form that is missing gets its failures from the hooks.': [
        'concurrent failing fails only sequential serial skip todo',
        'concurrentIf each failingIf for if runIf serialIf skipIf todoIf',
      ],
    },
  },
  {
    // An earlier file has loaded this package, so the fallback has no hook around this one.
    ...common,
    name: 'Bun, in a later file',
    fixtures,
    prepareRun: testAfter("api.flush(); test('first', () => {});"),
    groups: [
      { ...ofFallback, names: ['Bun', 'main', 'node:test', 'mock'], fixture: 'in a test' },
      { ...ofFallback, names: ['onTestFinished'], fixture: 'in a test', parallel: true },
      {
        ...ofFallback,
        names: ['resolves', 'toBeUndefined'],
        fixture: 'in an unawaited check',
        parallel: true,
        shows: [/TypeError/],
      },
      {
        ...ofFallback,
        names: ['vitest', 'TestRunner', 'getCurrentTest', 'retry'],
        fixture: 'before a retry',
        parallel: true,
      },
    ],
  },
  {
    ...common,
    name: 'Bun, outside its test runner',
    fixtures: { 'outside a test': 'bad();' },
    prepareRun: (project, source) => [project.write('a.js', parts.REQUIRE_API + source)],
    groups: [{ ...ofFallback, names: ['NOT_A_TEST_RUN'], fixture: 'outside a test' }],
  },
];
