'use strict';
// The watch plugins and our runner in a real `jest --watchAll`, driven by keystrokes.

const assert = require('node:assert/strict');
const { test } = require('node:test');
const { project, until } = require('../support/project');
const terminal = require('../support/terminal');

const skip = process.platform !== 'linux' && "needs util-linux's script";

for (const [version, runners] of [[30], [29, 'older']])
  test(
    `Jest ${version} --watchAll in a pseudo-terminal: both plugins, and interrupting our runner`,
    { skip },
    async (t) => {
      const p = project(t, { runners });
      const watchPlugins = ['@x/soft-assert/watch-testname', '@x/soft-assert/watch-filename'];
      const setupFilesAfterEnv = ['@x/soft-assert/jest'];
      const testEnvironmentOptions = { fileTimeout: 100_000 };
      p.write('package.json', {
        jest: {
          roots: ['src'],
          watchman: false,
          runner: '@x/soft-assert/jest-runner',
          watchPlugins,
          setupFilesAfterEnv,
          testEnvironmentOptions,
        },
      });
      p.write(
        'src/cart.test.js',
        `it('cart adds', () => {}); it('cart totals', () => { expect.soft(1).toBe(2); expect.soft(3).toBe(4); });`,
      );
      p.write(
        'src/[id]/user.test.js',
        `it('user adds', () => { const fs = require('fs'); if (fs.existsSync('hang')) { fs.writeFileSync('log', 'stuck'); for (;;); } });`,
      );

      const screen = terminal(80, 60);
      const running = p.spawn(
        'script',
        [
          '-qec',
          'stty cols 80 rows 60; exec node node_modules/jest/bin/jest.js --watchAll',
          '/dev/null',
        ],
        { env: { TERM: 'xterm' } },
      );
      t.after(() => running.child.kill());
      running.child.stdout.on('data', screen.write);
      async function press(keys, expected) {
        running.child.stdin.write(keys);
        let text;
        await until(async () => expected.test((text = (await screen.lines()).join('\n')))).catch(
          () => assert.match(text, expected),
        );
      }

      await press('', /Press t to filter by a test name/);
      await press('t', /3 tests match\n {3}cart totals {2}✕ 2 failures\n/);
      await press('ADD', /pattern › ADD\n\n 2 tests match/);
      await press('\x1b', /Watch Usage/);
      await press('p', /2 files match\n {3}src\/cart.test.js {2}✕ 2 failures/);
      await press('\x1b[F', / › src\/\[id]\/user.test.js/);
      await press('\r', /Tests: +1 passed, 1 total[^]*Watch Usage/);
      await press('p', /2 files match/);
      await press('./src/c', /1 file matches/);
      await press('\r', /Tests: +1 failed, 1 passed, 2 total[^]*Watch Usage/);
      await press('p', /2 files match/);
      await press('src/[id]/user.test.js', /1 file matches/);
      await press('\r', /Tests: +1 passed, 1 total[^]*Watch Usage/);
      await press('t', /3 tests match\n {3}cart totals/);
      p.write('hang', '');
      await press('user\r', /./);
      await until(() => p.logged().length);
      await press('\r', /Test run was interrupted[^]*Watch Usage/);
      running.child.stdin.write('q');
      assert.equal((await running).status, 0);
    },
  );
