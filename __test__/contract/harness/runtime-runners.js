'use strict';
// How to run the contract's scenarios under the test runners of Bun and Deno. runners.js exports
// these with the others. Neither takes a reporter of ours, so Node runs a function of
// ../fixture/reporters.js, which starts the runtime and reads its JUnit report.

const { when } = require('../../support/runners');
const { BUN, DENO, DENO_MANIFEST, runtimeEnv } = require('../../support/runtimes');

/** Returns the arguments with which Node starts the runtime. */
function start(project, runner, command) {
  const args = JSON.stringify([command, runtimeEnv(project)]);
  return [project.write('start.js', `require('./fixture/reporters').${runner}(...${args});`)];
}

/** Neither runtime says which kind of event has called the running code. */
const limitations = { 'shared listener': { appliesIn: () => true, tableCell: 'no²' } };

exports.bun = {
  name: 'Bun',
  packageName: '@oven/bun-linux-x64',
  isRuntime: true,
  features: [
    'done callback',
    'concurrent tests',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
    'expect.soft',
  ],
  testFileSource: (names) =>
    `require('./fixture/define').bun(${JSON.stringify(names)}, require('bun:test'), require('vitest'));`,
  prepareRun: (project, files, { adapter, parallel, retries }) =>
    start(project, 'bun', [
      BUN,
      'test',
      ...when(adapter, '--preload=@x/soft-assert/bun'),
      ...when(parallel, '--parallel=2', '--parallel-delay=0'),
      `--retry=${Number(retries)}`,
      ...files.map((file) => `./${file}`),
    ]),
  limitations,
};

exports.deno = {
  name: 'Deno',
  packageName: '@deno/linux-x64-glibc',
  isRuntime: true,
  features: ['retries', 'beforeAll per suite'],
  reportsErrorsPerFile: true,
  testFileExtension: '.cjs',
  // Deno's hooks apply to a whole file. These files only pass the names to `prepareRun`, which
  // gives each scenario a file of its own, whose name ends in that of the first.
  testFileSource: (names) => JSON.stringify(names),
  prepareRun(project, files, { adapter, parallel, retries }) {
    project.write('package.json', DENO_MANIFEST);
    const ownFiles = files.flatMap((file) =>
      JSON.parse(project.read(file)).map((name, i) =>
        project.write(
          `s${i}-${file}`,
          `require('./fixture/define').deno([${JSON.stringify(name)}], (...args) => Deno.test(...args), Deno.test);`,
        ),
      ),
    );
    return start(project, 'deno', [
      DENO,
      'test',
      '--allow-all',
      '--no-check',
      ...when(adapter, '--preload=npm:@x/soft-assert/deno'),
      ...when(parallel, '--parallel'),
      `--retry=${Number(retries)}`,
      ...ownFiles,
    ]);
  },
  limitations: {
    ...limitations,
    // A file's timers end with its isolate, so no check can be made after it.
    'after its file': { appliesIn: () => true, tableCell: '–' },
  },
};
