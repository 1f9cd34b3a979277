'use strict';
// The runners that run tests in a browser. runners.js says what each field means.

const { buildSync } = require('esbuild');
const { vitestBrowser } = require('../../support/browser');

const always = () => true;
const gaps = { exit: [always] };

/** The scenarios and their definitions as one module, with a browser's platform. */
function bundleFixture(p) {
  p.write('fixture/package.json', { browser: { './platform.js': './page/platform.js' } });
  // The package stays outside, for the runner to resolve.
  const contents = `import * as api from '@x/soft-assert';
    globalThis.require = () => api;
    export default require('./fixture/define');`;
  buildSync({
    stdin: { contents, resolveDir: p.dir },
    outfile: p.path('page/scenarios.js'),
    bundle: true,
    format: 'esm',
    external: ['@x/soft-assert'],
  });
}

const vitestBrowserMode = {
  name: 'Vitest, browser',
  package: 'vitest',
  isInBrowser: true,
  has: ['skip', 'concurrent', 'concurrent suites', 'retries', 'status', 'own beforeAll'],
  byFile: true,
  extension: '.mjs',
  file: (names) => `import * as vitest from 'vitest'; import define from './page/scenarios.js';
    define.vitest(${JSON.stringify(names)}, vitest);`,
  start(p, files, { adapter, parallel, retries }, runners) {
    bundleFixture(p);
    const test = {
      include: files,
      retry: Number(retries),
      setupFiles: adapter ? ['@x/soft-assert/vitest'] : [],
      reporters: [
        p.write('reporter.js', "module.exports = require('./fixture/reporters').vitest;"),
      ],
      ...(parallel ? { maxWorkers: 2 } : { fileParallelism: false }),
    };
    p.write(
      'vitest.config.mjs',
      `export default { server: { fs: { strict: false } },
        test: { ...${JSON.stringify(test)}, browser: ${vitestBrowser(runners)} } };`,
    );
    return ['node_modules/vitest/vitest.mjs', 'run'];
  },
  gaps,
};

const mochaPage = {
  name: 'Mocha, page',
  package: 'mocha',
  isInBrowser: true,
  isSerial: true,
  has: ['done', 'skip', 'retries', 'status', 'own beforeAll'],
  extension: '.mjs',
  file: (names) => `import define from './page/scenarios.js';
    define.mocha(${JSON.stringify(names)}, globalThis);`,
  start(p, files, { adapter, retries }) {
    bundleFixture(p);
    const imports = [...(adapter ? ['@x/soft-assert/mocha'] : []), ...files.map((it) => `./${it}`)];
    buildSync({
      stdin: { contents: imports.map((it) => `import '${it}';`).join(''), resolveDir: p.dir },
      outfile: p.path('out/scenarios.js'),
      bundle: true,
    });
    p.write(
      'mocha.html',
      `<script src="node_modules/mocha/mocha.js"></script>
      <script>mocha.setup({ ui: 'bdd', retries: ${Number(retries)} })</script>
      <script src="out/scenarios.js"></script>`,
    );
    return ['fixture/page/mocha.js', require.resolve('../../support/browser'), p.dir];
  },
  gaps,
};

module.exports = { vitestBrowserMode, mochaPage };
