'use strict';
// Installs the packed package with Yarn's Plug'n'Play, and runs farms as `yarn node` and editors do.
// It also runs Jest with our transformer.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { npm, pack, succeed, versions } = require('../support/install');
const { project } = require('../support/project');

const MAIN = `const { sync, Worker } = require('@x/soft-assert');
  for (const enableWorkerThreads of [false, true]) {
    for (const [file, forkOptions] of [['./worker.cjs'], ['./worker.mjs'], ['./worker.mjs', { env: {} }]]) {
      const options = { enableWorkerThreads, forkOptions, numWorkers: 1, unref: true, exposedMethods: ['default'] };
      console.log(sync(new Worker(require.resolve(file), options)).default());
    }
  }`;

test(
  "workers and jest-transform find their dependencies under Plug'n'Play",
  { timeout: 900_000 },
  async (t) => {
    const tools = project(t, { linked: false });
    const tarball = await pack(tools);
    tools.write('package.json', {});
    await npm(tools, ['install', '@yarnpkg/cli-dist@4']);
    const registry = (await npm(tools, ['config', 'get', 'registry'])).trim();

    const app = project(t, { linked: false });
    const dependencies = { '@x/soft-assert': `file:${tarball}`, ...versions('picomatch', 'jest') };
    app.write('package.json', { dependencies });
    app.write('yarn.lock', '');
    // JSON is a form of YAML.
    app.write('.yarnrc.yml', {
      enableImmutableInstalls: false,
      enableTelemetry: false,
      globalFolder: tools.path('global'),
      npmRegistryServer: registry,
      pnpEnableEsmLoader: true,
    });
    app.write('worker.cjs', "module.exports = () => typeof require('picomatch');");
    app.write('worker.mjs', "import match from 'picomatch'; export default () => typeof match;");
    app.write('main.js', MAIN);
    app.write('editor.js', `require('./.pnp.cjs').setup(); ${MAIN}`);
    const env = {
      NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS ?? process.env.CA_CERTS_FOR_NPM,
    };
    const yarn = (...args) =>
      succeed(app.node([tools.tool('@yarnpkg/cli-dist/bin/yarn.js'), ...args], { env }));
    await yarn('install');

    const expected = 'function\n'.repeat(6);
    assert.equal(await yarn('node', 'main.js'), expected);
    assert.equal(await succeed(app.node(['editor.js'])), expected);

    // The project does not list babel-jest, the default transformer. Two files make Jest use workers.
    app.write('jest.config.json', {
      cacheDirectory: tools.path('cache'),
      transform: { 'test\\.js$': '@x/soft-assert/jest-transform' },
    });
    for (const name of ['a', 'b'])
      app.write(`${name}.test.js`, "it('a', () => { expect(1).toBe(2); expect(3).toBe(4); });");
    const run = await app.node([tools.tool('@yarnpkg/cli-dist/bin/yarn.js'), 'jest', '-w2'], {
      env,
    });
    assert.equal(run.stderr.match(/Expected: [24]/g)?.length, 4, run.stderr);
  },
);
