'use strict';
// The target for Linux on x64 with musl, which needs no emulator. index.js and run-tests.js read the
// fields that this file exports.

const path = require('node:path');
const { run } = require('../run');
const { cached } = require('./cache');
const debian = require('./debian');
const { download, NODE } = require('./musl-node');

const wheel = () =>
  cached('node-musl', (cwd) => {
    download('x86_64', cwd);
    // This Node has packed relocations, which musl reads from 1.2.4 on. Debian 12 has 1.2.3.
    if (/^1\.2\.[0-3]-/.test(debian.versionOf('musl'))) {
      const loader = path.join(debian.unpacked('musl', 'amd64'), 'lib/x86_64-linux-musl/libc.so');
      run('patchelf', ['--set-interpreter', loader, NODE], { cwd });
    }
  });

module.exports = {
  triple: 'x86_64-unknown-linux-musl',
  library: 'libsoft_assert.so',
  binary: 'soft-assert.linux-x64-musl.node',
  npm: ['--libc=musl'],
  packages: ['musl-tools', 'patchelf', 'python3-pip', 'unzip'],

  buildEnv: () => ({
    CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_LINKER: 'musl-gcc',
    CARGO_TARGET_X86_64_UNKNOWN_LINUX_MUSL_RUSTFLAGS: `-Ctarget-feature=-crt-static -L${wheel()}`,
  }),

  start(scratch) {
    // Jest's resolver would choose its binary by the machine's ldd, which is glibc's.
    const resolver = path.join(scratch, '../node_modules/@unrs/resolver-binding-linux-x64-musl');
    return {
      node: [path.join(wheel(), NODE)],
      env: { ...process.env, TMPDIR: scratch, NAPI_RS_NATIVE_LIBRARY_PATH: resolver },
    };
  },
};
