'use strict';
// How to run the contract's scenarios under each test runner. Every export is a `Runner`, whose
// fields schema.js explains. The order of the exports is that of the columns in docs/runners.md.

const { when } = require('../../support/runners');

/** Returns source text that loads a file of ../fixture from within the project. */
const requireFixture = (name) => `require('./fixture/${name}')`;
/** Returns source text that defines the named scenarios, through ../fixture/define.js. */
const defineSource = (runner, names, apiSource) =>
  `${requireFixture('define')}['${runner}'](${JSON.stringify(names)}, ${apiSource});`;
/** Writes a module that exports the runner's reporter from ../fixture, and returns its path. */
const writeReporter = (project, runner) =>
  project.write('reporter.js', `module.exports = ${requireFixture('reporters')}['${runner}'];`);
/** Source text that gives an ES module a `require`. */
const CREATE_REQUIRE =
  "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
const always = () => true;

const jest = {
  name: 'Jest',
  packageName: 'jest',
  features: [
    'done callback',
    'concurrent tests',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
    'expect.soft',
  ],
  reportsErrorsPerFile: true,
  testFileSource: (names, { retries }) =>
    `jest.retryTimes(${Number(retries)}); ${defineSource('jest', names, 'globalThis')}`,
  prepareRun(project, files, { adapter, parallel }) {
    const config = {
      cacheDirectory: project.path('cache'),
      // If its cache showed that these files are quick, Jest would run them without workers.
      cache: false,
      transform: {},
      testMatch: files.map((file) => `<rootDir>/${file}`),
      reporters: [writeReporter(project, 'jest')],
      setupFilesAfterEnv: when(adapter, '@x/soft-assert/jest'),
    };
    return [
      'node_modules/jest/bin/jest.js',
      `--config=${JSON.stringify(config)}`,
      parallel ? '-w2' : '-i',
    ];
  },
  limitations: {
    'after its file': { appliesIn: ({ parallel }) => parallel, tableCell: 'in band¹' },
  },
};

const vitest = {
  name: 'Vitest',
  packageName: 'vitest',
  features: [
    'skip at run time',
    'concurrent tests',
    'concurrent suites',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
    'expect.soft',
    'list of errors',
  ],
  reportsErrorsPerFile: true,
  testFileExtension: '.mjs',
  testFileSource: (names) =>
    `import * as vitest from 'vitest'; ${CREATE_REQUIRE} ${defineSource('vitest', names, 'vitest')}`,
  prepareRun(project, files, { adapter, parallel, retries }) {
    const test = {
      include: files,
      retry: Number(retries),
      setupFiles: when(adapter, '@x/soft-assert/vitest'),
      reporters: [writeReporter(project, 'vitest')],
      ...(parallel ? { maxWorkers: 2 } : { isolate: false, fileParallelism: false }),
    };
    project.write('vitest.config.mjs', `export default ${JSON.stringify({ test })};`);
    return ['node_modules/vitest/vitest.mjs', 'run'];
  },
};

const rstest = {
  name: 'Rstest',
  packageName: '@rstest/core',
  features: vitest.features.filter((feature) => feature !== 'list of errors'),
  reportsErrorsPerFile: true,
  testFileExtension: '.mjs',
  // Rstest's bundler would take the fixture in if it could see this `require`.
  testFileSource: (names) =>
    `import * as rstest from '@rstest/core';
    const load = process.getBuiltinModule('node:module').createRequire(process.cwd() + '/');
    load('./fixture/define').rstest(${JSON.stringify(names)}, rstest);`,
  prepareRun(project, files, { adapter, parallel, retries }) {
    const config = {
      include: files,
      retry: Number(retries),
      setupFiles: when(adapter, '@x/soft-assert/rstest'),
      isolate: parallel,
      pool: { maxWorkers: parallel ? 2 : 1 },
    };
    writeReporter(project, 'rstest');
    project.write(
      'rstest.config.mjs',
      `import Reporter from './reporter.js';
      export default { ...${JSON.stringify(config)}, reporters: [new Reporter()] };`,
    );
    return ['node_modules/@rstest/core/bin/rstest.js', 'run'];
  },
};

const mocha = {
  name: 'Mocha',
  packageName: 'mocha',
  mustBeCopiedIntoProject: true,
  features: [
    'done callback',
    'skip at run time',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
  ],
  testFileSource: (names) => defineSource('mocha', names, 'globalThis'),
  prepareRun: (project, files, { adapter, parallel, retries }) => [
    'node_modules/mocha/bin/mocha.js',
    `--reporter=${writeReporter(project, 'mocha')}`,
    `--retries=${Number(retries)}`,
    ...when(adapter, '--require=@x/soft-assert/mocha'),
    // `--exit` ends the process right after the last test, which must not lose a failure.
    ...(parallel ? ['--parallel', '--jobs=2'] : ['--exit']),
    ...files,
  ],
  limitations: {
    'after its file': {
      appliesIn: ({ parallel, adapter }) => parallel && !adapter,
      tableCell: 'yes',
    },
  },
};

const jasmine = {
  name: 'Jasmine',
  packageName: 'jasmine',
  mustBeCopiedIntoProject: true,
  features: ['done callback', 'skip at run time', 'beforeAll per suite'],
  testFileSource: (names) => defineSource('jasmine', names, 'globalThis'),
  prepareRun: (project, files, { adapter, parallel }) => [
    'node_modules/jasmine/bin/jasmine.js',
    `--reporter=${writeReporter(project, 'jasmine')}`,
    ...when(adapter, '--require=@x/soft-assert/jasmine'),
    `--config=${project.write('jasmine.json', { env: { random: parallel, forbidDuplicateNames: false } })}`,
    ...when(parallel, '--parallel=2'),
    ...files,
  ],
};

const playwright = {
  name: 'Playwright',
  packageName: '@playwright/test',
  features: [
    'skip at run time',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
    'expect.soft',
    'list of errors',
  ],
  testFileSource: (names) => defineSource('playwright', names, "require('@playwright/test').test"),
  prepareRun(project, files, { adapter, parallel, retries }) {
    const config = {
      testMatch: files,
      retries: Number(retries),
      workers: parallel ? 2 : 1,
      reporter: writeReporter(project, 'playwright'),
      build: { external: ['**/fixture/*'] },
    };
    const setUp = adapter ? "require('@x/soft-assert/playwright');" : '';
    project.write('playwright.config.js', `${setUp} module.exports = ${JSON.stringify(config)};`);
    return ['node_modules/@playwright/test/cli.js', 'test'];
  },
  limitations: { 'shared listener': { appliesIn: always, tableCell: 'no²' } },
};

const cucumber = {
  name: 'cucumber',
  packageName: '@cucumber/cucumber',
  features: ['done callback', 'skip at run time', 'retries', 'status in afterEach'],
  // cucumber has no test files. These only pass the names to `prepareRun`, which writes a feature.
  testFileSource: (names) => `module.exports = ${JSON.stringify(names)};`,
  prepareRun(project, files, { adapter, parallel, retries }) {
    const { findScenario } = require(project.path('fixture/scenarios'));
    const { cucumberTagOf } = require(project.path('fixture/define'));
    const names = files.flatMap((file) => JSON.parse(/\[.*\]/.exec(project.read(file))[0]));
    const scenarios = names.flatMap((name) =>
      Object.keys(findScenario(name).tests).map(
        (title) => `${cucumberTagOf(name)}\nScenario: ${title}\nGiven ${title} runs`,
      ),
    );
    project.write('a.feature', ['Feature: contract', ...scenarios].join('\n'));
    const setUp = adapter ? "require('@x/soft-assert/cucumber');" : '';
    project.write(
      'steps.js',
      setUp + defineSource('cucumber', [...new Set(names)], "require('@cucumber/cucumber')"),
    );
    writeReporter(project, 'cucumber');
    return [
      'node_modules/@cucumber/cucumber/bin/cucumber.js',
      '--require=steps.js',
      '--format=./reporter.js',
      `--retry=${Number(retries)}`,
      ...when(parallel, '--parallel=2'),
      'a.feature',
    ];
  },
};

const nodeTest = {
  name: 'node:test',
  features: [
    'done callback',
    'skip at run time',
    'concurrent tests',
    'status in afterEach',
    'beforeAll per suite',
  ],
  testFileSource: (names) => defineSource('node:test', names, "require('node:test')"),
  prepareRun(project, files, { adapter, parallel }) {
    writeReporter(project, 'node:test');
    return [
      ...when(adapter, '--import=@x/soft-assert/node-test'),
      '--test',
      '--test-reporter=./reporter.js',
      `--test-concurrency=${parallel ? 2 : 1}`,
      ...files,
    ];
  },
  limitations: { 'shared listener': { appliesIn: always, tableCell: 'no²' } },
};

const ava = {
  name: 'AVA',
  packageName: 'ava',
  hasNoAdapter: true,
  features: [],
  testFileExtension: '.mjs',
  testFileSource: (names) =>
    `import test from 'ava'; ${CREATE_REQUIRE} ${defineSource('ava', names, 'test')}`,
  prepareRun: (project, files, { parallel }) => [
    `node_modules/ava/${JSON.parse(project.read('node_modules/ava/package.json')).bin.ava}`,
    `--concurrency=${parallel ? 2 : 1}`,
    ...files,
  ],
};

const tape = {
  name: 'tape',
  packageName: 'tape',
  hasNoAdapter: true,
  hasNoParallelMode: true,
  features: [],
  testFileSource: (names) => defineSource('tape', names, "require('tape')"),
  prepareRun: (_, files) => ['node_modules/tape/bin/tape', ...files],
};

const uvu = {
  ...tape,
  name: 'uvu',
  packageName: 'uvu',
  testFileSource: (names) => defineSource('uvu', names, "require('uvu')"),
  prepareRun: (_, files) => ['node_modules/uvu/bin.js', '.', `^(${files.join('|')})$`],
};

module.exports = {
  jest,
  vitest,
  mocha,
  cucumber,
  playwright,
  jasmine,
  nodeTest,
  rstest,
  ...require('./runtime-runners'),
  ava,
  tape,
  uvu,
  ...require('./browser-runners'),
  webdriverio: require('./webdriverio-runner').webdriverio,
};
