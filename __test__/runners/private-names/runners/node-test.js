'use strict';

const parts = require('../parts');

const { checkedByAdapter, ofAdapter, when } = parts;

module.exports = [
  {
    // With no adapter, the exit code fails the run, and that needs no private name.
    name: 'node:test',
    fixtures: {
      'in a test': "test('a', bad);",
      'in a hook': "afterEach(bad); test('a', () => {});",
      'before a skip': "test('a', (t) => { bad(); t.skip(); });",
    },
    prepareRun: (project, source, { adapter }) => [
      ...when(adapter, '--import=@x/soft-assert/node-test'),
      '--test',
      project.write(
        'a.js',
        `${parts.REQUIRE_API} const { afterEach, test } = require('node:test'); ${source}`,
      ),
    ],
    groups: [
      { ...checkedByAdapter, names: ['run', 'runHook', 'getRunArgs', 'fail', 'postRun'] },
      { ...checkedByAdapter, names: ['fn', 'parent', 'error', 'hooks'] },
      { ...ofAdapter, names: ['Test', 'after', 'ctx'], fixture: 'in a hook' },
      { ...ofAdapter, names: ['failureType', 'testCodeFailure'], fixture: 'in a hook' },
      { ...ofAdapter, names: ['code', 'ERR_TEST_FAILURE'], fixture: 'in a hook' },
      { ...ofAdapter, names: ['skipped'], fixture: 'before a skip' },
    ],
    excused: { [parts.PRINTING]: ['name', 'message', 'stack', 'cause'] },
  },
];
