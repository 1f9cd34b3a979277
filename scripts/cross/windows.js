'use strict';
// The target for Windows, which runs under Wine. The published binary is linked by MSVC, and this
// one by MinGW. index.js and run-tests.js read the fields that this file exports.

const fs = require('node:fs');
const path = require('node:path');
const { cached } = require('./cache');
const { windowsNode } = require('./conda');
const { startWine, WINE } = require('./wine');

module.exports = {
  triple: 'x86_64-pc-windows-gnu',
  library: 'soft_assert.dll',
  binary: 'soft-assert.win32-x64-gnu.node',
  npm: ['--os=win32'],
  packages: ['gcc-mingw-w64-x86-64-win32', 'wine', 'wine64'],
  // These tests depend on path separators and line endings, and the last on code that only Windows has.
  alsoTests: ['transform/plugins', 'jest-tools/pattern', 'jest-tools/typeahead', 'kept/table'],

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
    const wine = startWine(scratch);
    return { ...wine, node: [WINE, node], env: { ...wine.env, TEST_EMULATOR: 'Wine' } };
  },
};
