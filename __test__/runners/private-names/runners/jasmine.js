'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, replaceableInWorker, when } = parts;

module.exports = [
  {
    name: 'Jasmine',
    copy: 'jasmine',
    fixtures: {
      'outside a test': "describe('a', () => { it('b', () => {}); afterAll(bad); });",
      'before a skip': "it('a', () => { bad(); pending(); });",
      'before notApplicable': "it('a', () => { bad(); notApplicable('b'); });",
      flushed: "describe('a', () => { it('b', bad); afterAll(() => sleep(50).then(take)); });",
    },
    prepareRun(project, source, { adapter, parallel }) {
      project.write('a.js', parts.REQUIRE_API + source);
      return [
        project.tool('jasmine/bin/jasmine.js'),
        ...when(adapter, '--require=@x/soft-assert/jasmine'),
        ...when(parallel, '--parallel=2'),
        'a.js',
      ];
    },
    groups: [
      { ...replaceableInWorker, names: ['WORKER_SCRIPT'] },
      {
        ...neededInWorker,
        names: ['type', 'runSpecFile', 'specFileDone', 'uncaughtException', 'error'],
      },
      { ...checkedByAdapter, names: ['PendingSpecException'], fixture: 'before a skip' },
      {
        ...checkedByAdapter,
        names: ['NotApplicableSpecException'],
        fixture: 'before notApplicable',
      },
    ],
    excused: {
      [parts.PRINTING]: ['message'],
      'Only past versions have it.': ['=> marked Pending'],
    },
  },
];
