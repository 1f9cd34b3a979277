'use strict';
// Runs cargo for another target.

const { spawnSync } = require('node:child_process');
const { root, run } = require('../run');
const { home } = require('./cache');
const debian = require('./debian');

/**
 * Returns cargo's flags and environment for a target. rustup provides the target's standard
 * library. If rustup cannot, Debian's Rust builds that library from source.
 */
function toolchain(triple) {
  const added = spawnSync('rustup', ['target', 'add', triple], { cwd: root, stdio: 'inherit' });
  if (added.status === 0) return { flags: [], env: {} };
  console.log(`rustup cannot add ${triple}. Using Debian's Rust instead.`);
  debian.install(['rustc-web', 'cargo-web', 'rust-web-src', 'rust-web-clippy']);
  return {
    flags: ['-Zbuild-std=std,panic_unwind'],
    env: { PATH: `/usr/bin:${process.env.PATH}`, RUSTC_BOOTSTRAP: '1' },
  };
}

module.exports = function cargo([command, ...args], triple, env) {
  const chain = toolchain(triple);
  const where = ['--target', triple, '--target-dir', home, '--profile', 'cross', '--locked'];
  run('cargo', [command, ...chain.flags, ...where, ...args], {
    env: { ...process.env, ...chain.env, ...env },
  });
};
