'use strict';

const parts = require('../parts');

const { checkedByAdapter, neededInWorker, ofAdapter, when } = parts;

module.exports = [
  {
    name: 'Rstest',
    versions: 'newer',
    fixtures: {
      'in a test': "test('a', () => bad());",
      'in afterEach': "test('a', () => {}); afterEach(() => bad());",
      'outside a test': "test('a', () => {}); afterAll(() => bad());",
      'before a skip': "test('a', ({ skip }) => { bad(); skip(); });",
      flushed: "test('a', () => bad()); test('b', () => sleep(50)); afterAll(() => take());",
    },
    prepareRun(project, source, { adapter }) {
      const imports =
        "import * as api from '@x/soft-assert'; import { afterAll, afterEach, test } from '@rstest/core';";
      project.write('a.test.mjs', imports + source);
      const config = { setupFiles: when(adapter, '@x/soft-assert/rstest') };
      project.write('rstest.config.mjs', `export default ${JSON.stringify(config)};`);
      return [project.tool('@rstest/core/bin/rstest.js'), 'run'];
    },
    // Rstest always runs tests in a worker.
    groups: [
      {
        ...neededInWorker,
        names: ['RSTEST_API', 'registerFileCleanup'],
        alsoIn: ['fallback'],
        adapter: [false],
      },
      { ...ofAdapter, names: ['RSTEST_API'], shows: [/belongs in Rstest's setupFiles/] },
      { ...checkedByAdapter, names: ['fn', 'onFinished', 'context'] },
      { ...ofAdapter, names: ['@rstest/core'], fixture: 'in afterEach' },
      { ...ofAdapter, names: ['TestSkipError'], fixture: 'before a skip' },
    ],
    excused: {
      [parts.PUBLIC]: [
        ...['signal', 'expect', 'getState', 'setState', 'assertionCalls', 'rstest', 'getConfig'],
        ...['registerWorkerCleanup', 'test', 'extend', 'onCleanup'],
      ],
      [parts.PRINTING]: ['name', 'parentNames'],
      "It only decides whether a shared listener's failure goes to the running test or its file.": [
        ...['concurrent', 'inConcurrentScope', 'fails', 'retry'],
      ],
    },
  },
];
