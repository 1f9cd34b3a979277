'use strict';
// The target for Linux on arm64, which runs under qemu. qemu does not reproduce that processor's
// weaker memory ordering. index.js and run-tests.js read the fields that this file exports.

const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../run');
const debian = require('./debian');

module.exports = {
  triple: 'aarch64-unknown-linux-gnu',
  library: 'libsoft_assert.so',
  binary: 'soft-assert.linux-arm64-gnu.node',
  npm: ['--cpu=arm64'],
  packages: ['gcc-aarch64-linux-gnu', 'libc6-dev-arm64-cross', 'qemu-user'],

  buildEnv: () => ({ CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER: 'aarch64-linux-gnu-gcc' }),

  /**
   * An x64 Linux cannot start Node for arm64 directly. So `process.execPath` is set to a script
   * that starts it under qemu.
   */
  start(scratch) {
    const system = debian.unpacked('nodejs', 'arm64');
    const real = path.join(system, 'usr/bin/node');
    const [node, preload] = ['node', 'exec-path.js'].map((name) => path.join(scratch, '..', name));
    const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
    const qemu = `/usr/bin/qemu-aarch64 -cpu cortex-a72 -L ${quoted(system)}`;
    fs.writeFileSync(node, `#!/bin/sh\nexec ${qemu} ${quoted(real)} "$@"\n`, { mode: 0o755 });
    fs.writeFileSync(preload, `process.execPath = ${JSON.stringify(node)};\n`);
    const NODE_OPTIONS = `--require ${JSON.stringify(preload)}`;
    // Some tests use esbuild, whose arm64 binary cannot be started directly either.
    const ESBUILD_BINARY_PATH = path.join(root, 'node_modules/@esbuild/linux-x64/bin/esbuild');
    return {
      node: [node],
      env: {
        ...process.env,
        NODE_OPTIONS,
        ESBUILD_BINARY_PATH,
        TMPDIR: scratch,
        TEST_EMULATOR: 'qemu',
      },
    };
  },
};
