'use strict';
// A program that runs `wdio run` in the current folder, with a ChromeDriver of its own. It exits
// with WebdriverIO's exit code. With `--quiet` it drops WebdriverIO's standard output, in which the
// launcher repeats what the reporters were given.

const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { startDriver } = require('../support/browser');

async function main(configFile, flag) {
  const driver = await startDriver();
  const wdio = spawn(process.execPath, ['node_modules/@wdio/cli/bin/wdio.js', 'run', configFile], {
    stdio: ['ignore', flag === '--quiet' ? 'ignore' : 'inherit', 'inherit'],
    env: { ...process.env, DRIVER_PORT: driver.port },
  });
  process.on('SIGTERM', () => wdio.kill());
  const [code] = await once(wdio, 'exit').finally(driver.stop);
  process.exitCode = code ?? 1;
}

main(...process.argv.slice(2));
