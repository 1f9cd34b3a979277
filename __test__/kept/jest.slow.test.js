'use strict';
// When the Jest runner keeps its workers.

const assert = require('node:assert/strict');
const { define, runnerSets } = require('../support/farm');
const { KEEP_WARM, KeptProject, withKeeping } = require('../support/kept');
const { jest } = require('../support/runners');

const OURS = { runner: '@x/soft-assert/jest-runner' };
const KEEPS = { ...OURS, testEnvironmentOptions: { keepWarm: KEEP_WARM } };
const ON = { env: { SOFT_ASSERT_KEEP_WARM: String(KEEP_WARM) } };
const PID_TEST = `it('runs', () => require('fs').writeFileSync('pid', process.pid + ' ' + process.env.JEST_WORKER_ID));`;

const PATCHES = {
  'os.homedir': `require('node:os').homedir = jest.fn();`,
  'os.EOL': `Object.defineProperty(require('os'), 'EOL', { value: '!' });`,
  'fs.promises.rm': `require('fs').promises.rm = jest.fn();`,
  'https.Agent.prototype.getName': `delete require('https').Agent.prototype.getName;`,
  'performance.now': `performance.now = () => 0;`,
  'stdout.isTTY': `process.stdout.isTTY = true;`,
};
/** This loads Node's modules and their lazy properties, and leaves only what Jest puts back. */
const HARMLESS = `
  const names = 'assert buffer child_process crypto dns events fs http http2 https net os path perf_hooks readline stream timers tls url util v8 vm worker_threads zlib';
  for (const name of names.split(' ')) ({ ...require(name) });
  jest.spyOn(require('os'), 'homedir');
  jest.useFakeTimers();
  const { write } = process.stdout;
  process.stdout.write = jest.fn();
  process.stdout.write = write;
  process.stdout.write('text');`;

/** Resolves with the id of the process that has run the project's one file. */
async function pidOfRun(p, ...args) {
  p.write('a.test.js', PID_TEST);
  const { status, output } = await jest(p, ...args);
  assert.equal(status, 0, output);
  return parseInt(p.read('pid'));
}

for (const runners of runnerSets.filter((it) => it !== 'newer')) {
  const inVersion = (name, body) =>
    define(`${name} [${runners ?? 'current'}]`, () => new KeptProject({ runners }), body);

  inVersion('even one file runs in a kept worker, by the option or the variable', async (p) => {
    for (const args of [[KEEPS], [OURS, ON], [{ ...OURS, workerThreads: true }, ON]]) {
      const pid = await pidOfRun(p, ...args);
      assert.deepEqual([await pidOfRun(p, ...args), p.kept().includes(pid)], [pid, true]);
    }
  });

  inVersion('a worker is kept under --experimental-vm-modules', async (p) => {
    await pidOfRun(p, KEEPS, { env: { NODE_OPTIONS: '--experimental-vm-modules' } });
    assert.equal(p.kept().length, 1, p.notKept());
  });

  inVersion("the default reporter's timer does not keep Jest alive after the run", async (p) => {
    p.write(
      'reporter.js',
      `module.exports = class {
        onRunStart() { this.start = Date.now(); }
        // The run then ends just after the default reporter's clock has asked for a redraw.
        onTestResult() {
          return new Promise((resolve) => setTimeout(resolve, 1020 - ((Date.now() - this.start) % 1000)));
        }
        onRunComplete() {
          require('fs').writeFileSync('active', JSON.stringify(process.getActiveResourcesInfo()));
        }
      };`,
    );
    await pidOfRun(p, { ...KEEPS, reporters: ['default', '<rootDir>/reporter.js'] });
    assert.doesNotMatch(p.read('active'), /Timeout/);
  });

  inVersion('not in band, under a debugger, with a leak detector or with 0', async (p) => {
    const debugged = { env: { NODE_OPTIONS: '--inspect=127.0.0.1:0' } };
    for (const arg of ['--runInBand', '--detectOpenHandles', '--detectLeaks', debugged])
      await pidOfRun(p, KEEPS, arg);
    await pidOfRun(p, { ...OURS, testEnvironmentOptions: { keepWarm: 0 } }, ON);
    assert.deepEqual(p.kept(), []);
  });

  inVersion(
    "a test that leaves one of Node's own functions replaced costs the worker",
    async (p) => {
      const run = async (code) => {
        p.write('a.test.js', `${PID_TEST} it('patches', () => { ${code} });`);
        const { status, output } = await jest(p, KEEPS);
        assert.equal(status, 0, output);
      };
      for (const [name, code] of Object.entries(PATCHES)) {
        await run(code);
        const reason = `a test has replaced ${name}, and has not put it back`;
        assert.deepEqual([p.kept(), p.notKept()], [[], reason]);
      }
      await run(HARMLESS);
      assert.equal(p.kept().length, 1, p.notKept());
    },
  );

  inVersion(
    "an edited file's errors have their new lines, and moved files are found",
    async (p) => {
      const failure = async (blankLines, helper) => {
        p.write(
          helper,
          `${'\n'.repeat(blankLines)}module.exports = () => require('fs').readFileSync('/no/such/file');`,
        );
        p.write(
          'a.test.js',
          `${PID_TEST}${'\n'.repeat(blankLines)} it('fails', () => require('./helper')());`,
        );
        const frames = async (config) =>
          (await jest(p, config)).messages.fails[0]
            .match(/(helper|index|a\.test)\.js:\d+:\d+/g)
            .slice(0, 2);
        const [kept, pid] = [await frames(KEEPS), p.read('pid')];
        assert.ok(
          kept.some((it) => it.startsWith(`${helper.replace('helper/', '')}:${blankLines + 1}:`)),
          kept.join(),
        );
        assert.deepEqual(kept, await frames({ ...KEEPS, runner: undefined }));
        return pid;
      };
      const pids = [
        await failure(0, 'helper/index.js'),
        await failure(3, 'helper/index.js'),
        await failure(5, 'helper.js'),
      ];
      assert.equal(new Set(pids).size, 1, p.passedOver());
    },
  );
}

withKeeping('an edited environment, or a file in keepWarmFiles, costs the worker', async (p) => {
  const environment = `module.exports = require('jest-environment-node').TestEnvironment;`;
  const testEnvironmentOptions = { keepWarm: KEEP_WARM, keepWarmFiles: ['<rootDir>/data'] };
  const config = {
    ...OURS,
    testEnvironment: p.write('lib/env.js', environment),
    testEnvironmentOptions,
  };
  const pids = [await pidOfRun(p, config), await pidOfRun(p, config)];
  p.write('lib/env.js', `${environment}\n`);
  pids.push(await pidOfRun(p, config));
  p.write('data/a', '');
  pids.push(await pidOfRun(p, config));
  assert.deepEqual([pids[0] === pids[1], new Set(pids).size], [true, 3]);
});

withKeeping("a dotfile at a project's own root costs the worker", async (p) => {
  const config = { ...KEEPS, projects: [{ ...KEEPS, rootDir: p.path('packages/a') }] };
  const run = async () => {
    assert.equal((await jest(p, config)).status, 0);
    return p.read('pid');
  };
  p.write('packages/a/a.test.js', PID_TEST);
  const pid = await run();
  assert.equal(await run(), pid);
  const added = p.write('packages/a/.browserslistrc', 'ie 11');
  assert.notEqual(await run(), pid);
  assert.equal(p.passedOver(), `${added} has been added`);
});

withKeeping(
  'a run with several workers keeps them all, and a file that leaks costs its own',
  async (p) => {
    for (const name of ['a', 'b'])
      p.write(
        `${name}.test.js`,
        `it('waits', () => new Promise((resolve) => setTimeout(resolve, 1100)));`,
      );
    await jest(p, KEEPS, '-w2');
    const kept = p.kept();
    p.write(
      'b.test.js',
      `it('leaks', () => void require('net').createServer().listen(0, '127.0.0.1'));`,
    );
    const { status, output } = await jest(p, KEEPS, '-w2', '--no-cache');
    assert.deepEqual([status, kept.length, p.kept().length], [0, 2, 1]);
    assert.ok(kept.includes(p.kept()[0]));
    assert.match(output, /failed to exit gracefully/);
  },
);

withKeeping('bad options end the run, and one in a docblock gets a warning', async (p) => {
  p.write('a.test.js', `/** @jest-environment-options {"keepWarm": 1000} */ it('runs', () => {});`);
  assert.match((await jest(p, OURS)).output, /ignores keepWarm in the docblock of a.test.js/);
  assert.deepEqual(p.kept(), []);
  require('node:fs').rmSync(p.path('report.json'));
  await assert.rejects(jest(p, { ...KEEPS, workerThreads: true }), /keepWarm cannot be used with/);
  const config = { ...OURS, testEnvironmentOptions: { keepWarm: '10m' } };
  await assert.rejects(jest(p, config), /testEnvironmentOptions.keepWarm must be a finite number/);
});
