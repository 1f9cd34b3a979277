'use strict';
// Starts Node for arm64 under qemu, which does not reproduce that processor's weaker memory ordering.

const fs = require('node:fs');
const path = require('node:path');
const { root } = require('../run');

/**
 * Returns what a target's `start` returns. An x64 Linux cannot start the Node `real` directly, so
 * `process.execPath` is set to a script that starts it under qemu, with the libraries in `system`.
 */
module.exports = function startUnderQemu(scratch, system, real) {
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
};
