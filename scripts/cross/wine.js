'use strict';
// Sets up Wine, and starts and stops the server that does the work of the Windows kernel.

const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { run } = require('../run');
const { cached } = require('./cache');

const WINE = '/usr/lib/wine/wine64';
const SERVER = '/usr/lib/wine/wineserver';

/** A prefix is the folder in which Wine keeps its drive C: and its registry. */
const wineEnv = (prefix) => ({
  ...process.env,
  WINEPREFIX: prefix,
  WINEDEBUG: '-all',
  // Disable the components that would open a dialog and wait for an answer.
  WINEDLLOVERRIDES: 'mscoree,mshtml,winedbg.exe=',
  LC_ALL: 'C.UTF-8',
});

/**
 * Rust's standard library takes its random numbers from bcryptprimitives.dll, which Wine 8 lacks.
 * This is the C source of a stand-in.
 */
const PROCESS_PRNG = `
  unsigned char SystemFunction036(void *, unsigned long);
  __declspec(dllexport) int ProcessPrng(void *to, unsigned long long size) {
    return SystemFunction036(to, size);
  }`;

function createPrefix(prefix) {
  const env = wineEnv(prefix);
  run(WINE, ['winecfg', '-v', 'win10'], { env, stdio: 'ignore' });
  run(SERVER, ['--wait'], { env });
  const dll = path.join(prefix, 'drive_c/windows/system32/bcryptprimitives.dll');
  if (fs.existsSync(dll)) return;
  run('x86_64-w64-mingw32-gcc', ['-shared', '-o', dll, '-xc', '-', '-ladvapi32'], {
    input: PROCESS_PRNG,
    stdio: ['pipe', 1, 2],
  });
}

/** Kills every process that has `variable`, given as `NAME=value`, in its Linux environment. */
function killProcessesWith(variable) {
  for (const pid of fs.readdirSync('/proc').filter((name) => /^\d+$/.test(name))) {
    try {
      const variables = fs.readFileSync(`/proc/${pid}/environ`, 'utf8').split('\0');
      if (variables.includes(variable)) process.kill(Number(pid), 'SIGKILL');
    } catch {
      // The process has exited, or belongs to another user.
    }
  }
}

/**
 * Starts Wine's server, with the Linux folder `scratch` as the temporary folder of its programs.
 *
 * `crashed` resolves if the server ends before `stop` is called. Each of its programs then either
 * exits with code 0 or waits for ever, timers included, so no test's timeout would end the run.
 */
function startWine(scratch) {
  // WINE_RUN is not read by Wine. It marks the processes of this run, which all inherit it.
  const env = { ...wineEnv(cached('wine', createPrefix)), WINE_RUN: scratch };
  // The server writes the reason for a crash to the stderr that it was started with.
  // `--persistent=30` keeps the server for 30 seconds after its last program has exited, so a
  // server that ends before `stop` has crashed.
  const stdio = ['ignore', 'ignore', 'inherit'];
  if (spawnSync(SERVER, ['--persistent=30'], { env, stdio }).status !== 0) {
    throw new Error("Could not start Wine's server. Is another `npm run cross` using it?");
  }
  const waiter = spawn(SERVER, ['--wait'], { env, stdio: 'ignore' });
  const stop = () => {
    process.off('exit', stop);
    spawnSync(SERVER, ['--kill'], { env });
    // A server that has crashed has not ended its programs.
    killProcessesWith(`WINE_RUN=${scratch}`);
  };
  process.prependListener('exit', stop);

  // Wine takes TEMP and TMP from its registry, and not from Linux's environment.
  const folder = `Z:${scratch.replaceAll('/', '\\')}`;
  for (const name of ['TEMP', 'TMP']) {
    const args = ['reg', 'add', 'HKCU\\Environment', '/f', '/v', name, '/d', folder];
    run(WINE, args, { env, stdio: 'ignore' });
  }
  return { env, crashed: once(waiter, 'exit'), stop };
}

module.exports = { startWine, WINE };
