'use strict';
// The target for Linux on arm64 with musl, which runs under qemu. index.js and run-tests.js read the
// fields that this file exports.

const path = require('node:path');
const { cached } = require('./cache');
const debian = require('./debian');
const { download, NODE } = require('./musl-node');
const startUnderQemu = require('./qemu');

const wheel = () => cached('node-musl-arm64', (cwd) => download('aarch64', cwd));
const system = () => debian.unpacked('musl-dev', 'arm64');

module.exports = {
  triple: 'aarch64-unknown-linux-musl',
  library: 'libsoft_assert.so',
  binary: 'soft-assert.linux-arm64-musl.node',
  npm: ['--cpu=arm64', '--libc=musl'],
  packages: ['gcc-aarch64-linux-gnu', 'python3-pip', 'qemu-user', 'unzip'],

  /** Debian has no cross-compiler for musl, so that for glibc is pointed at musl's libraries. */
  buildEnv() {
    const musl = path.join(system(), 'usr/lib/aarch64-linux-musl');
    return {
      CARGO_TARGET_AARCH64_UNKNOWN_LINUX_MUSL_LINKER: 'aarch64-linux-gnu-gcc',
      CARGO_TARGET_AARCH64_UNKNOWN_LINUX_MUSL_RUSTFLAGS: `-L${wheel()} -L${musl} -Clink-arg=-B${musl}`,
    };
  },

  start(scratch) {
    const { node, env } = startUnderQemu(scratch, system(), path.join(wheel(), NODE));
    // Jest's resolver would choose its binary by the machine's ldd, which is glibc's.
    const resolver = path.join(scratch, '../node_modules/@unrs/resolver-binding-linux-arm64-musl');
    return { node, env: { ...env, NAPI_RS_NATIVE_LIBRARY_PATH: resolver } };
  },
};
