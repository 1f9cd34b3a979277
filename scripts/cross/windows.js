'use strict';
// The target for Windows, which runs under Wine. The published binary is linked by MSVC, and this
// one by MinGW.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { run } = require('../run');
const { cached } = require('./cache');
const { windowsNode } = require('./conda');

const WINE = '/usr/lib/wine/wine64';
const SERVER = '/usr/lib/wine/wineserver';

const wineEnv = (prefix) => ({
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
  const env = { ...process.env, ...wineEnv(prefix) };
  run(WINE, ['winecfg', '-v', 'win10'], { env, stdio: 'ignore' });
  run(SERVER, ['--wait'], { env });
  const dll = path.join(prefix, 'drive_c/windows/system32/bcryptprimitives.dll');
  if (fs.existsSync(dll)) return;
  run('x86_64-w64-mingw32-gcc', ['-shared', '-o', dll, '-xc', '-', '-ladvapi32'], {
    input: PROCESS_PRNG,
    stdio: ['pipe', 1, 2],
  });
}

const onDrive = (file) => `Z:${file.replaceAll('/', '\\')}`;

module.exports = {
  triple: 'x86_64-pc-windows-gnu',
  library: 'soft_assert.dll',
  binary: 'soft-assert.win32-x64-gnu.node',
  npm: ['--os=win32'],
  packages: ['gcc-mingw-w64-x86-64-win32', 'wine', 'wine64'],
  // These tests depend on path separators and line endings.
  alsoTests: ['transform/plugins', 'jest-tools/pattern', 'jest-tools/typeahead'],

  /**
   * napi's build script requires a libnode.dll. An empty file will do, because Node's functions are
   * looked up at run time.
   */
  buildEnv: () => ({
    LIBNODE_PATH: cached('libnode', (to) => fs.writeFileSync(path.join(to, 'libnode.dll'), '')),
  }),

  start(scratch) {
    // Use Node 22, because Node 24 reserves memory in a way that Wine 8 does not support.
    const node = path.join(windowsNode(22), 'node.exe');
    const env = { ...process.env, ...wineEnv(cached('wine', createPrefix)) };
    // Wine takes TEMP and TMP from its registry, and not from Linux's environment.
    for (const name of ['TEMP', 'TMP']) {
      const args = ['reg', 'add', 'HKCU\\Environment', '/f', '/v', name, '/d', onDrive(scratch)];
      run(WINE, args, { env, stdio: 'ignore' });
    }
    return {
      node: [WINE, node],
      env: { ...env, TEST_EMULATOR: 'Wine' },
      stop: () => spawnSync(SERVER, ['--kill'], { env }),
    };
  },
};
