'use strict';
// The three places for the runner's options, and what happens to bad values and misspelt names.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project } = require('../support/project');
const { jest } = require('../support/runners');

const RUNNER = '@x/soft-assert/jest-runner';
const docblock = (options) => `/** @jest-environment-options ${JSON.stringify(options)} */\n`;
const PASSES = `it('passes', () => {});`;
const HANGS = `it('hangs', () => new Promise(() => {}), 1e6);`;

/** Returns the limit that each file exceeded, or else its status. */
const limitsOf = ({ files }) =>
  Object.fromEntries(
    Object.entries(files).map(([name, { message, status }]) => [
      name.replace(/\\/g, '/'),
      Number(/exceeded fileTimeout \((\d+) ms/.exec(message)?.[1]) || status,
    ]),
  );

test("a docblock overrides testEnvironmentOptions, which override the runner's own", async (t) => {
  const p = project(t);
  p.write('one/runner.test.js', HANGS);
  p.write('one/longer.test.js', docblock({ fileTimeout: 100_000 }) + PASSES);
  p.write('one/lifted.test.js', docblock({ fileTimeout: 'Infinity' }) + PASSES);
  p.write('two/project.test.js', HANGS);
  p.write('two/other-option.test.js', docblock({ url: 'about:blank' }) + HANGS);
  p.write('two/docblock.test.js', docblock({ fileTimeout: 13 }) + HANGS);
  const common = { runner: [RUNNER, { fileTimeout: 11 }], transform: {} };
  const projects = [
    { ...common, roots: ['one'] },
    { ...common, roots: ['two'], testEnvironmentOptions: { fileTimeout: 12 } },
  ];
  assert.deepEqual(limitsOf(await jest(p, { projects }, '-w1')), {
    'one/runner.test.js': 11,
    'one/longer.test.js': 'passed',
    'one/lifted.test.js': 'passed',
    'two/project.test.js': 12,
    'two/other-option.test.js': 12,
    'two/docblock.test.js': 13,
  });
});

for (const [version, runners] of [[30], [29, 'older']]) {
  test(`Jest ${version}: a docblock alone sets a limit, and a bad one fails only its file`, async (t) => {
    const p = project(t, { runners });
    p.write('limit.test.js', docblock({ fileTimeout: 10 }) + HANGS);
    p.write('bad.test.js', docblock({ fileTimeout: '5s' }) + PASSES);
    p.write('fine.test.js', PASSES);
    const others = { 'bad.test.js': 'failed', 'fine.test.js': 'passed' };
    for (const [flags, limits] of [
      [['-w1'], { ...others, 'limit.test.js': 10 }],
      [['--runInBand', 'bad.test', 'fine.test'], others],
    ]) {
      const run = await jest(p, { runner: RUNNER, transform: {} }, ...flags);
      assert.deepEqual(limitsOf(run), limits);
      assert.match(
        run.files['bad.test.js'].message,
        /fileTimeout in the docblock of bad.test.js must be a number of milliseconds above 0, got '5s'/,
      );
    }
  });
}

test('a bad value in the configuration ends the run, even if it is overridden', async (t) => {
  const p = project(t);
  p.write('a.test.js', docblock({ fileTimeout: 100_000, reuseCode: true }) + PASSES);
  p.write(
    'reporter.js',
    `module.exports = class { onRunComplete(_, { runExecError: { code, message } }) { console.log(code, message); } };`,
  );
  for (const [config, start] of [
    [{ runner: [RUNNER, { fileTimeout: 0 }] }, 'fileTimeout in runner: [name, options] must be'],
    [{ runner: [RUNNER, { reuseCode: 'no' }] }, 'reuseCode in runner: [name, options] must be'],
    [{ testEnvironmentOptions: { fileTimeout: null } }, 'testEnvironmentOptions.fileTimeout must'],
  ]) {
    const reporters = ['./reporter.js'];
    p.write('package.json', { jest: { runner: RUNNER, transform: {}, reporters, ...config } });
    const { status, stdout } = await p.node([p.tool('jest/bin/jest.js')]);
    assert.equal(status, 1);
    assert.ok(stdout.startsWith(`ERR_INVALID_OPTION ${start}`), stdout);
  }
});

test("unknown and misspelt options get one warning each, and an environment's own get none", async (t) => {
  const p = project(t);
  p.write('a.test.js', docblock({ fileTimeuot: 1 }) + PASSES);
  p.write('b.test.js', `/** @file-timeout 1 */\n${PASSES}`);
  const limit = '{"fileTimeout": 1}';
  const pragma = '\n * @jest-environment-options';
  p.write('c.test.js', `/**${pragma} ${limit}${pragma} {"url": "about:blank"}\n */\n${PASSES}`);
  p.write(
    'd.test.js',
    `/**\n * @jest-environment-option ${limit}\n * @example ${limit}\n */\n${PASSES}`,
  );
  p.write(
    'e.test.js',
    docblock({ testFileTimeout: 1, profileTimeout: 1, reuseCode: null }) + PASSES,
  );
  const { status, stderr } = await jest(p, {
    runner: [RUNNER, { filetimeout: 1, retries: 2 }],
    transform: {},
    testEnvironmentOptions: { reusecode: false, idleTimeout: 1, customExportConditions: [] },
  });
  assert.equal(status, 0);
  assert.deepEqual(stderr.match(/(?<=\[ERR_INVALID_OPTION] Warning: \S+ ignores ).*/g).sort(), [
    '@file-timeout in the docblock of b.test.js. Write @jest-environment-options {"fileTimeout": ...}',
    '@jest-environment-option in the docblock of d.test.js. Write @jest-environment-options {"fileTimeout": ...}',
    '@jest-environment-options in the docblock of c.test.js. Jest reads none if there are several, so merge them into one.',
    'fileTimeuot in the docblock of a.test.js. Did you mean fileTimeout?',
    'filetimeout in runner: [name, options]. Did you mean fileTimeout?',
    'retries in runner: [name, options]. It has fileTimeout, reuseCode, keepWarm, keepWarmFiles.',
    'reuseCode in the docblock of e.test.js. Write true or false, not null.',
    'testEnvironmentOptions.reusecode. Did you mean reuseCode?',
    'testFileTimeout in the docblock of e.test.js. Did you mean fileTimeout?',
  ]);
});

test('reuseCode works in all three places', async (t) => {
  const p = project(t);
  // Only a runtime that reuses code has this method wrapped.
  p.write(
    'framework.js',
    `const circus = require('jest-circus/runner');
    module.exports = (...args) => {
      const [, , , runtime, path] = args, isReused = Object.hasOwn(runtime.transformCache.scriptTransformer, 'transform');
      require('fs').appendFileSync('log', require('path').basename(path, '.test.js') + ' ' + isReused + '\\n');
      return circus(...args);
    };`,
  );
  p.write('one/runner.test.js', PASSES);
  p.write('two/project.test.js', PASSES);
  p.write('two/docblock.test.js', docblock({ reuseCode: false }) + PASSES);
  const runner = [RUNNER, { reuseCode: false }];
  const common = { runner, transform: {}, testRunner: '<rootDir>/framework.js' };
  const projects = [
    { ...common, roots: ['one'] },
    { ...common, roots: ['two'], testEnvironmentOptions: { reuseCode: true } },
  ];
  for (const flags of [['--runInBand'], ['-w1', '--workerIdleMemoryLimit=3GB']]) {
    p.write('log', '');
    await jest(p, { projects }, ...flags);
    assert.deepEqual(p.logged().sort(), ['docblock false', 'project true', 'runner false']);
  }
});

test("under a debugger, a file stays in Jest's process and has no limit", async (t) => {
  const p = project(t);
  p.write('a.test.js', `it('is in band', () => expect(process.ppid).toBe(${process.pid}));`);
  const config = { runner: RUNNER, transform: {}, testEnvironmentOptions: { fileTimeout: 1 } };
  const { verdicts } = await jest(p, config, { env: { NODE_OPTIONS: '--inspect=127.0.0.1:0' } });
  assert.deepEqual(verdicts, { 'is in band': 'passed' });
});

test('Jest 29: --runInBand lifts the limit in each spelling, and -w1 keeps it', async (t) => {
  const p = project(t, { runners: 'older' });
  p.write('a.test.js', `it('is in band', () => expect(process.ppid).toBe(${process.pid}));`);
  const config = { runner: RUNNER, transform: {}, testEnvironmentOptions: { fileTimeout: 1 } };
  for (const [flag, expected] of [
    ['--runInBand', 'passed'],
    ['-ie', 'passed'],
    ['-w1', 1],
  ])
    assert.deepEqual(limitsOf(await jest(p, config, flag)), { 'a.test.js': expected }, flag);
});
