'use strict';
// How each runner is set up and started, what it has, and what it makes impossible.
//
// `start(p, files, mode)` writes what a run needs and returns Node's arguments. `gaps` gives, for a
// row of the table in docs/runners.md, the modes in which it does not hold, and the cell's text.

const fixture = (name) => `require('./fixture/${name}')`;
const define = (runner, names, api) =>
  `${fixture('define')}['${runner}'](${JSON.stringify(names)}, ${api});`;
const reporter = (p, runner) =>
  p.write('reporter.js', `module.exports = ${fixture('reporters')}['${runner}'];`);
const when = (condition, ...args) => (condition ? args : []);
const REQUIRE =
  "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
const always = () => true;

const jest = {
  name: 'Jest',
  package: 'jest',
  has: ['done', 'concurrent', 'retries', 'status', 'own beforeAll'],
  byFile: true,
  file: (names, { retries }) =>
    `jest.retryTimes(${Number(retries)}); ${define('jest', names, 'globalThis')}`,
  start(p, files, { adapter, parallel }) {
    const config = {
      cacheDirectory: p.path('cache'),
      // With timings in its cache, Jest would run these in band.
      cache: false,
      transform: {},
      testMatch: files.map((file) => `<rootDir>/${file}`),
      reporters: [reporter(p, 'jest')],
      setupFilesAfterEnv: when(adapter, '@x/soft-assert/jest'),
    };
    return [
      'node_modules/jest/bin/jest.js',
      `--config=${JSON.stringify(config)}`,
      parallel ? '-w2' : '-i',
    ];
  },
  gaps: { 'after file': [({ parallel }) => parallel, 'in band¹'] },
};

const vitest = {
  name: 'Vitest',
  package: 'vitest',
  has: ['skip', 'concurrent', 'concurrent suites', 'retries', 'status', 'own beforeAll'],
  byFile: true,
  extension: '.mjs',
  file: (names) =>
    `import * as vitest from 'vitest'; ${REQUIRE} ${define('vitest', names, 'vitest')}`,
  start(p, files, { adapter, parallel, retries }) {
    const test = {
      include: files,
      retry: Number(retries),
      setupFiles: when(adapter, '@x/soft-assert/vitest'),
      reporters: [reporter(p, 'vitest')],
      ...(parallel ? { maxWorkers: 2 } : { isolate: false, fileParallelism: false }),
    };
    p.write('vitest.config.mjs', `export default ${JSON.stringify({ test })};`);
    return ['node_modules/vitest/vitest.mjs', 'run'];
  },
};

const mocha = {
  name: 'Mocha',
  package: 'mocha',
  importsSetUp: true,
  has: ['done', 'skip', 'retries', 'status', 'own beforeAll'],
  file: (names) => define('mocha', names, 'globalThis'),
  start: (p, files, { adapter, parallel, retries }) => [
    'node_modules/mocha/bin/mocha.js',
    `--reporter=${reporter(p, 'mocha')}`,
    `--retries=${Number(retries)}`,
    ...when(adapter, '--require=@x/soft-assert/mocha'),
    // With the adapter, nothing may depend on the process lingering.
    ...(parallel ? ['--parallel', '--jobs=2'] : ['--exit']),
    ...files,
  ],
  gaps: { 'after file': [({ parallel, adapter }) => parallel && !adapter, 'yes'] },
};

const jasmine = {
  name: 'Jasmine',
  package: 'jasmine',
  importsSetUp: true,
  has: ['done', 'skip', 'own beforeAll'],
  file: (names) => define('jasmine', names, 'globalThis'),
  start: (p, files, { adapter, parallel }) => [
    'node_modules/jasmine/bin/jasmine.js',
    `--reporter=${reporter(p, 'jasmine')}`,
    ...when(adapter, '--require=@x/soft-assert/jasmine'),
    `--config=${p.write('jasmine.json', { env: { random: parallel, forbidDuplicateNames: false } })}`,
    ...when(parallel, '--parallel=2'),
    ...files,
  ],
};

const playwright = {
  name: 'Playwright',
  package: '@playwright/test',
  has: ['skip', 'retries', 'status', 'own beforeAll'],
  file: (names) => define('playwright', names, "require('@playwright/test').test"),
  start(p, files, { adapter, parallel, retries }) {
    const config = {
      testMatch: files,
      retries: Number(retries),
      workers: parallel ? 2 : 1,
      reporter: reporter(p, 'playwright'),
      build: { external: ['**/fixture/*'] },
    };
    const line = adapter ? "require('@x/soft-assert/playwright');" : '';
    p.write('playwright.config.js', `${line} module.exports = ${JSON.stringify(config)};`);
    return ['node_modules/@playwright/test/cli.js', 'test'];
  },
  gaps: { listener: [always, 'no²'] },
};

const cucumber = {
  name: 'cucumber',
  package: '@cucumber/cucumber',
  has: ['done', 'skip', 'retries', 'status'],
  file: (names) => `module.exports = ${JSON.stringify(names)};`,
  start(p, files, { adapter, parallel, retries }) {
    const { find } = require(p.path('fixture/scenarios'));
    const { tagOf } = require(p.path('fixture/define'));
    const names = files.flatMap((file) => JSON.parse(/\[.*\]/.exec(p.read(file))[0]));
    const scenarios = names.flatMap((name) =>
      Object.keys(find(name).tests).map(
        (title) => `${tagOf(name)}\nScenario: ${title}\nGiven ${title} runs`,
      ),
    );
    p.write('a.feature', ['Feature: contract', ...scenarios].join('\n'));
    const line = adapter ? "require('@x/soft-assert/cucumber');" : '';
    p.write(
      'steps.js',
      line + define('cucumber', [...new Set(names)], "require('@cucumber/cucumber')"),
    );
    reporter(p, 'cucumber');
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
  has: ['done', 'skip', 'concurrent', 'status', 'own beforeAll'],
  file: (names) => define('node:test', names, "require('node:test')"),
  start(p, files, { adapter, parallel }) {
    reporter(p, 'node:test');
    return [
      ...when(adapter, '--import=@x/soft-assert/node-test'),
      '--test',
      '--test-reporter=./reporter.js',
      `--test-concurrency=${parallel ? 2 : 1}`,
      ...files,
    ];
  },
  gaps: { listener: [always, 'no²'] },
};

const ava = {
  name: 'AVA',
  package: 'ava',
  isUnadapted: true,
  has: [],
  extension: '.mjs',
  file: (names) => `import test from 'ava'; ${REQUIRE} ${define('ava', names, 'test')}`,
  start: (p, files, { parallel }) => [
    `node_modules/ava/${JSON.parse(p.read('node_modules/ava/package.json')).bin.ava}`,
    `--concurrency=${parallel ? 2 : 1}`,
    ...files,
  ],
};

const tape = {
  name: 'tape',
  package: 'tape',
  isUnadapted: true,
  isSerial: true,
  has: [],
  file: (names) => define('tape', names, "require('tape')"),
  start: (_, files) => ['node_modules/tape/bin/tape', ...files],
};

const uvu = {
  ...tape,
  name: 'uvu',
  package: 'uvu',
  file: (names) => define('uvu', names, "require('uvu')"),
  start: (_, files) => ['node_modules/uvu/bin.js', '.', `^(${files.join('|')})$`],
};

module.exports = {
  jest,
  vitest,
  mocha,
  cucumber,
  playwright,
  jasmine,
  nodeTest,
  ava,
  tape,
  uvu,
  ...require('./page-runners'),
};
