'use strict';
// The target for Linux on arm64, which runs under qemu. index.js and run-tests.js read the
// fields that this file exports.

const path = require('node:path');
const debian = require('./debian');
const startUnderQemu = require('./qemu');

module.exports = {
  triple: 'aarch64-unknown-linux-gnu',
  library: 'libsoft_assert.so',
  binary: 'soft-assert.linux-arm64-gnu.node',
  npm: ['--cpu=arm64'],
  packages: ['gcc-aarch64-linux-gnu', 'libc6-dev-arm64-cross', 'qemu-user'],

  buildEnv: () => ({ CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER: 'aarch64-linux-gnu-gcc' }),

  start(scratch) {
    const system = debian.unpacked('nodejs', 'arm64');
    return startUnderQemu(scratch, system, path.join(system, 'usr/bin/node'));
  },
};
