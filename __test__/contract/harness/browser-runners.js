'use strict';
// The contract's runners that run tests in a browser. schema.js explains the fields of a `Runner`.

const { buildSync } = require('esbuild');
const { vitestBrowser } = require('../../support/browser');

/** A page has no exit code of its own for a scenario to override. */
const limitations = { 'exit code': { appliesIn: () => true } };

/** Bundles ../fixture into page/scenarios.js, with the browser's version of platform.js. */
function bundleFixture(project) {
  project.write('fixture/package.json', { browser: { './platform.js': './browser/platform.js' } });
  // This package stays out of the bundle, so that the runner resolves it as it would for a user.
  // esbuild leaves the fixture's `require` of it in place, so a global `require` supplies it.
  const contents = `import * as api from '@x/soft-assert';
    globalThis.require = () => api;
    export default require('./fixture/define');`;
  buildSync({
    stdin: { contents, resolveDir: project.dir },
    outfile: project.path('page/scenarios.js'),
    bundle: true,
    format: 'esm',
    external: ['@x/soft-assert'],
  });
}

const vitestBrowserMode = {
  name: 'Vitest, browser',
  packageName: 'vitest',
  runsInBrowser: true,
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
  testFileSource: (
    names,
  ) => `import * as vitest from 'vitest'; import define from './page/scenarios.js';
    define.vitest(${JSON.stringify(names)}, vitest);`,
  prepareRun(project, files, { adapter, parallel, retries }, versions) {
    bundleFixture(project);
    const test = {
      include: files,
      retry: Number(retries),
      setupFiles: adapter ? ['@x/soft-assert/vitest'] : [],
      reporters: [
        project.write('reporter.js', "module.exports = require('./fixture/reporters').vitest;"),
      ],
      ...(parallel ? { maxWorkers: 2 } : { fileParallelism: false }),
    };
    project.write(
      'vitest.config.mjs',
      `export default { server: { fs: { strict: false } },
        test: { ...${JSON.stringify(test)}, browser: ${vitestBrowser(versions)} } };`,
    );
    return ['node_modules/vitest/vitest.mjs', 'run'];
  },
  limitations,
};

const mochaInBrowser = {
  name: 'Mocha, page',
  packageName: 'mocha',
  runsInBrowser: true,
  hasNoParallelMode: true,
  features: [
    'done callback',
    'skip at run time',
    'retries',
    'status in afterEach',
    'beforeAll per suite',
  ],
  testFileExtension: '.mjs',
  testFileSource: (names) => `import define from './page/scenarios.js';
    define.mocha(${JSON.stringify(names)}, globalThis);`,
  prepareRun(project, files, { adapter, retries }) {
    bundleFixture(project);
    const imports = [...(adapter ? ['@x/soft-assert/mocha'] : []), ...files.map((it) => `./${it}`)];
    buildSync({
      stdin: { contents: imports.map((it) => `import '${it}';`).join(''), resolveDir: project.dir },
      outfile: project.path('out/scenarios.js'),
      bundle: true,
    });
    project.write(
      'mocha.html',
      `<script src="node_modules/mocha/mocha.js"></script>
      <script>mocha.setup({ ui: 'bdd', retries: ${Number(retries)} })</script>
      <script src="out/scenarios.js"></script>`,
    );
    return ['fixture/browser/mocha.js', require.resolve('../../support/browser'), project.dir];
  },
  limitations,
};

module.exports = { vitestBrowserMode, mochaInBrowser };
