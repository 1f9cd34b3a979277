'use strict';
// Workers whose flags have Node preload a module of the user's.

const assert = require('node:assert/strict');
const { pathToFileURL } = require('node:url');
const { inProcesses, isAlive, seesDeaths, until } = require('../support/farm');

for (const [where, forkOptions] of Object.entries({
  execArgv: (file) => ({ execArgv: ['-r', file] }),
  '--import': (file) => ({ execArgv: [`--import=${pathToFileURL(file)}`] }),
  'a quoted flag in NODE_OPTIONS': (file) => ({
    env: { ...process.env, NODE_OPTIONS: JSON.stringify(`--require=${file}`) },
  }),
  NODE_OPTIONS: (file) => ({
    env: { ...process.env, NODE_OPTIONS: `--require ${JSON.stringify(file)}` },
  }),
})) {
  inProcesses(
    `a worker that is stuck in a module from ${where} dies with its parent`,
    async (p) => {
      const preload = p.module('log(process.pid); for (;;);');
      const running = p.run(p.construct('', { forkOptions: forkOptions(preload) }));
      await until(() => p.logged().length > 0);
      const pid = Number(p.logged()[0]);
      running.child.kill('SIGKILL');
      try {
        await until(() => !isAlive(pid));
      } catch (error) {
        process.kill(pid, 'SIGKILL');
        throw error;
      }
    },
    seesDeaths,
  );

  inProcesses(`with a module from ${where}, a worker sees only the user's flags`, async (p) => {
    const given = forkOptions(p.file(''));
    const source = 'exports.flags = () => [process.execArgv, process.env.NODE_OPTIONS];';
    const farm = p.farm(source, { forkOptions: { execArgv: [], ...given } });
    assert.deepEqual(await farm.flags(), [
      given.execArgv ?? [],
      (given.env ?? process.env).NODE_OPTIONS,
    ]);
  });
}
