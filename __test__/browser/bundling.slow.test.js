// The browser build of the package's root, as real bundlers take it.

'use strict';

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { promisify } = require('node:util');
const { gzipSync } = require('node:zlib');
const { inBrowser, launch, open, serve } = require('../support/browser');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

/**
 * Each function builds `entry` for production as out/main.js, and returns the bundler's warnings.
 */
const BUNDLERS = {
  async esbuild(p, entry) {
    const options = { entryPoints: [entry], outfile: p.path('out/main.js') };
    return (await require('esbuild').build({ ...options, bundle: true, minify: true })).warnings;
  },
  async webpack(p, entry) {
    const config = { mode: 'production', entry, output: { path: p.path('out') } };
    const { errors, warnings } = (await promisify(require('webpack'))(config)).toJson();
    return [...errors, ...warnings];
  },
  async Vite(p, entry) {
    const vite = await import('vite');
    const warnings = [];
    const warn = (text) => warnings.push(text);
    await vite.build({
      root: p.dir,
      customLogger: { ...vite.createLogger('silent'), warn, warnOnce: warn },
      build: {
        outDir: 'out',
        rollupOptions: { input: entry, output: { entryFileNames: 'main.js' } },
      },
    });
    return warnings;
  },
};

/** After minifying, this code of the user's shares a line with ours, and is called through ours. */
const PROGRAM = `import * as api from '@x/soft-assert';
  const check = api.proxy((text) => { throw Object.assign(new Error(text), { name: 'AssertionError' }); });
  try { api.softly(() => [check('one'), check('two')]); } catch (error) { globalThis.report = error.message; }
  globalThis.api = api;`;

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  test(`${name} bundles the root with no warning, in under 18 KB gzipped`, async (t) => {
    const p = project(t);
    const entry = p.file("import * as api from '@x/soft-assert'; globalThis.api = api;", '.mjs');
    assert.deepEqual(await bundle(p, entry), []);
    const size = gzipSync(p.read('out/main.js')).length;
    t.diagnostic(`${size} bytes`);
    assert.ok(size > 5000 && size < 18_000, `${size} bytes`);
  });

  test(`${name}'s bundle has Node's exports, and omits our stack frames`, inBrowser, async (t) => {
    const p = project(t);
    await bundle(p, p.file(PROGRAM, '.mjs'));
    p.write('a.html', '<script type="module" src="out/main.js"></script>');
    const [browser, { origin, stop }] = await Promise.all([launch(), serve(p.dir)]);
    t.after(() => (stop(), browser.close()));
    const page = await open(browser, `${origin}/a.html`);
    assert.deepEqual(
      (await page.evaluate('Object.keys(api)')).sort(),
      Object.keys(require('../..')).sort(),
    );
    const report = await page.evaluate('report');
    assert.match(report, /^Total failures are: 2\n\n1\) one\n.*main\.js.*\n\n2\) two\n/);
    const [, line, column] = /main\.js:(\d+):(\d+)/.exec(report);
    const code = p.read('out/main.js').split('\n')[line - 1];
    assert.match(code.slice(column - 1, Number(column) + 60), /Error\(\w+\),\{name:.AssertionE/);
  });
}

test('a bundle that requires the package gets the same build', async (t) => {
  const p = project(t);
  const entry = p.file("globalThis.api = require('@x/soft-assert');");
  for (const bundle of [BUNDLERS.esbuild, BUNDLERS.webpack]) {
    assert.deepEqual(await bundle(p, entry), []);
    assert.match(p.read('out/main.js'), /cannot run in a browser/);
  }
});

test('Jest under jsdom gets the build for Node', async (t) => {
  const p = project(t);
  p.write(
    'a.test.js',
    `it('has the farm', () => expect(new (require('@x/soft-assert').FifoQueue)().dequeue(0)).toBe(null));`,
  );
  const { verdicts } = await jest(p, { testEnvironment: 'jsdom', transform: {} });
  assert.deepEqual(verdicts, { 'has the farm': 'passed' });
});
