'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, when } = parts;

const fixtures = {
  'in a test': "Given('a', bad);",
  'outside a test': "Given('a', () => {}); AfterAll(bad);",
  flushed: "Given('a', bad); After(() => sleep(50).then(take));",
};

function prepareRun(project, source, { adapter, parallel }) {
  project.write('a.feature', 'Feature: a\nScenario: b\nGiven a');
  project.write(
    'steps.js',
    `${when(adapter, "require('@x/soft-assert/cucumber');")} ${parts.REQUIRE_API}
    const { After, AfterAll, Given } = require('@cucumber/cucumber'); ${source}`,
  );
  const cli = project.tool('@cucumber/cucumber/bin/cucumber.js');
  return [cli, '--require=steps.js', ...when(parallel, '--parallel=1'), 'a.feature'];
}

module.exports = [
  {
    name: 'cucumber',
    fixtures,
    prepareRun,
    groups: [
      {
        ...checkedByAdapter,
        names: [
          ...['runAttempt', 'runHook', 'invokeStep'],
          ...['test_case_runner', 'format_error', 'formatError'],
        ],
      },
      { ...checkedByAdapter, names: ['default', 'pickle'] },
      { ...ofAdapter, names: ['maxAttempts', 'result', 'status', 'error'], alsoIn: ['adapter'] },
    ],
    excused: {
      [parts.OURS]: ['prototype', 'describeError', 'cucumber'],
      [parts.PRINTING]: [
        'willBeRetried',
        'name',
        'text',
        'filterStackTraces',
        ...['exception', 'message', 'stackTrace', 'stack'],
      ],
    },
  },
  {
    // The workers of version 12 need no fallback, because their exit codes count.
    name: 'cucumber, with threads',
    versions: 'newer',
    fixtures,
    prepareRun,
    groups: [
      {
        ...neededInWorker,
        names: ['supportCodeCoordinates', 'port', 'type', 'success', 'AFTERALL_HOOKS', 'FINISHED'],
      },
    ],
  },
];
