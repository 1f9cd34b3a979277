'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, replaceableInWorker, when } = parts;

const RUN_END = ['suite', 'root', '_createHook'];

module.exports = [
  {
    name: 'Mocha',
    copy: 'mocha',
    fixtures: {
      'in a test': "it('a', bad);",
      'outside a test': "bad(); it('a', () => {});",
      'before a skip': "it('a', function () { bad(); this.skip(); });",
      'after its file': "it('a', () => void process.on('exit', bad));",
      flushed: "it('a', bad); it('b', () => sleep(50)); after(take);",
    },
    prepareRun: (project, source, { adapter, parallel }) => [
      project.tool('mocha/bin/mocha.js'),
      ...when(adapter, '--require=@x/soft-assert/mocha'),
      ...when(parallel, '--parallel', '--jobs=2'),
      project.write('a.js', parts.REQUIRE_API + source),
    ],
    groups: [
      { ...replaceableInWorker, names: ['WORKER_SCRIPT', 'mainModuleOf', 'mocha'] },
      { names: ['WORKER_SCRIPT'], fixture: 'after its file', parallel: true, adapter: [true] },
      { ...neededInWorker, names: RUN_END },
      { ...neededInWorker, names: ['fail'], adapter: [false] },
      { names: RUN_END, fixture: 'outside a test', adapter: [true], shows: ['failure'] },
      { ...checkedByAdapter, names: ['run', 'retries', 'fail', 'hook', 'hookDown', 'hookUp'] },
      { ...checkedByAdapter, names: ['type', 'test'] },
      { ...checkedByAdapter, names: ['pending'], fixture: 'before a skip' },
      { ...ofAdapter, names: ['afterAll'] },
      { ...ofAdapter, names: ['Pending', 'PendingError'], fixture: 'before a skip' },
    ],
    excused: {
      [parts.PUBLIC]: ['titlePath', 'emit', 'Runnable', 'Runner'],
      [parts.OURS]: ['prototype', 'Soft assertions'],
      [parts.PRINTING]: ['state', 'passed', 'failed', 'err'],
      'It only helps a page to find the test that a failure belongs to.': ['fn'],
    },
  },
];
