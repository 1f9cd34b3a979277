'use strict';
// Installs the tools if they are missing, then builds the addon and the JavaScript.
// Arguments go to `napi build`.

const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { unlessBuilt } = require('./built');
const { root, run } = require('./run');

// `npm pack --json` and git installs read this script's stdout, so the tools print to stderr.
const quiet = { stdio: ['ignore', 2, 2] };
const inModules = (file) => path.join(root, 'node_modules', file);
const napi = inModules('@napi-rs/cli/dist/cli.js');
const tsc = inModules('typescript/bin/tsc');

const cargo = spawnSync('cargo', ['--version'], { encoding: 'utf8' });
if (cargo.error) {
  console.error('Building @x/soft-assert needs Rust. Install it from https://rustup.rs.');
  process.exit(1);
}
if (![napi, tsc, inModules('esbuild')].every((file) => fs.existsSync(file))) {
  const shell = process.platform === 'win32';
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-dry-run'], { ...quiet, shell });
}

const names = ['--no-js', '--dts', 'binding.d.ts'];
const build = ['build', '--platform', '--release', ...names, ...process.argv.slice(2)];
const addon = {
  name: 'addon',
  paths: /^(src|Cargo\..*|build\.rs|binding\.d\.ts|.*\.node)$/,
  settings: [
    build,
    cargo.stdout,
    require('@napi-rs/cli/package.json').version,
    require('../package.json').napi,
    Object.entries(process.env)
      .filter(([name]) => /^(CARGO|RUST|NAPI)/.test(name))
      .sort(),
  ],
};
// For musl on arm64, napi's CLI chooses the linker of a cross-compiler, which Alpine does not have.
const isMuslOnArm =
  `${process.platform}-${process.arch}` === 'linux-arm64' &&
  !process.report.getReport().header.glibcVersionRuntime;
const env = {
  ...(isMuslOnArm && { CARGO_TARGET_AARCH64_UNKNOWN_LINUX_MUSL_LINKER: 'cc' }),
  ...process.env,
};
unlessBuilt(addon, () => run(process.execPath, [napi, ...build], { ...quiet, env }));

const paths = /^(lib|dist|scripts|binding\.d\.ts|tsconfig\.json|package-lock\.json)$/;
unlessBuilt({ name: 'javascript', paths }, () => {
  fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
  run(process.execPath, [tsc], quiet);
  require('./bundle');
  require('./bundle-browser');
});
