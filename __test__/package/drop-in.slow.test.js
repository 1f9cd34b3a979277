'use strict';
// Real tools, with the tarball installed in jest-worker's place.

const assert = require('node:assert/strict');
const fs = require('node:fs');
const { after, before, test } = require('node:test');
const { npm, pack, succeed, versions } = require('../support/install');
const { Project } = require('../support/project');

const app = new Project({ linked: false });

before(async () => {
  app.write('package.json', {
    devDependencies: versions(
      'jest',
      'webpack',
      'terser-webpack-plugin',
      'rollup',
      'rollup-plugin-terser',
    ),
    overrides: { 'jest-worker': `file:${await pack(app)}` },
    jest: {
      roots: ['suite'],
      collectCoverageFrom: ['suite/lib/*.js'],
      coverageReporters: ['json-summary'],
    },
  });
  await npm(app, ['install', '--ignore-scripts']);

  // Notes each farm's calls, to show that the work went through ours.
  app.write(
    'spy.js',
    `const library = require(require.resolve('jest-worker', { paths: [require.resolve('jest-runner')] }));
    library.Worker = class extends library.Worker {
      constructor(...options) {
        super(...options);
        for (const [name, method] of Object.entries(this)) {
          this[name] = (...args) => (require('fs').appendFileSync('log', name + '\\n'), method(...args));
        }
      }
    };`,
  );
  app.write('suite/lib/half.js', 'exports.used = () => 1;\nexports.unused = () => 2;');
  for (const name of ['a', 'b', 'c']) app.write(`suite/lib/${name}.js`, 'exports.never = () => 3;');
  for (const name of ['a', 'b', 'c', 'd']) {
    app.write(
      `suite/${name}.test.js`,
      `test('passes', () => {
      console.log('from ${name}');
      expect(require('./lib/half').used()).toBe(1);
      expect(process.env.JEST_WORKER_ID).toMatch(/^[12]$/);
    });`,
    );
  }
  app.write(
    'suite/fails.test.js',
    `test('fails', () => { const a = { big: 1n, f() {} }; a.a = a; expect(a).toEqual({}); });`,
  );
  app.write('suite/broken.test.js', 'test(');
  for (const name of ['one', 'two']) {
    app.write(
      `src/${name}.js`,
      `function longName(first) { return first * 21; }\nconsole.log('${name}', longName(process.argv.length));`,
    );
  }
});
after(() => app.remove());

function spied(...args) {
  fs.rmSync(app.log, { force: true });
  return app.node(['-r', './spy.js', ...args]);
}

test('no copy of the real jest-worker is installed', () => {
  const { packages } = JSON.parse(app.read('package-lock.json'));
  const names = Object.entries(packages)
    .filter(([path]) => path.endsWith('/jest-worker'))
    .map(([, { name }]) => name);
  assert.deepEqual(new Set(names), new Set(['@x/soft-assert']));
});

for (const flags of [[], ['--workerThreads'], ['--workerIdleMemoryLimit=1MB'], ['--coverage']]) {
  test(`jest -w2 ${flags}`, async () => {
    const { stderr, status } = await spied(
      'node_modules/jest/bin/jest.js',
      '-w2',
      '--no-cache',
      ...flags,
    );
    assert.match(stderr, /Test Suites: 2 failed, 4 passed, 6 total\nTests: +1 failed, 4 passed/);
    assert.equal(status, 1);
    for (const expected of [/from a/, /"big": 1n/, /Unexpected token/])
      assert.match(stderr, expected);
    assert.doesNotMatch(stderr, /failed to exit gracefully|ERR_INVALID_OPTION/);
    assert.ok(app.logged().filter((method) => method === 'worker').length >= 6);
    if (flags[0] !== '--coverage') return;
    const { functions } = JSON.parse(app.read('coverage/coverage-summary.json')).total;
    assert.deepEqual([functions.covered, functions.total], [1, 5]);
  });
}

async function assertMinified(file, output) {
  assert.doesNotMatch(app.read(file), /longName/);
  assert.equal(await succeed(app.node([file])), output);
}

test('webpack with terser-webpack-plugin', async () => {
  const build = app.file(`const Terser = require('terser-webpack-plugin');
    const broken = { apply: (compiler) => compiler.hooks.thisCompilation.tap('test', (compilation) =>
      compilation.emitAsset('broken.js', new compiler.webpack.sources.RawSource('\\nlet = = 1'))) };
    require('webpack')({
      mode: 'production', target: 'node', entry: { one: './src/one.js', two: './src/two.js' }, plugins: [broken],
      optimization: { emitOnErrors: true, minimizer: [new Terser({ parallel: 2 })] },
    }, (error, stats) => console.log(error ?? stats.toJson().errors.map(({ message }) => message).join()));`);
  assert.match(
    await succeed(spied(build)),
    /^broken.js from Terser.*\nName expected \[broken.js:2,/,
  );
  await assertMinified('dist/one.js', 'one 42\n');
  await assertMinified('dist/two.js', 'two 42\n');
  assert.equal(app.logged().length, 3);
});

test('rollup with rollup-plugin-terser', async () => {
  const build = app.file(`require('rollup')
    .rollup({ input: 'src/one.js', plugins: [require('rollup-plugin-terser').terser()] })
    .then((bundle) => bundle.write({ file: 'dist/rolled.js', format: 'cjs' }));`);
  await succeed(spied(build));
  await assertMinified('dist/rolled.js', 'one 42\n');
  assert.deepEqual(app.logged(), ['transform']);
});
