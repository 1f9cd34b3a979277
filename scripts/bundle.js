'use strict';

const { buildSync } = require('esbuild');
const { root } = require('./run');

const common = {
  absWorkingDir: root,
  // Beside native.js, so that its path to the binary holds.
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  logLevel: 'warning',
};

// Each kind of worker's modules as one file, which starts several milliseconds sooner.
buildSync({
  ...common,
  entryPoints: {
    'process-entry': 'dist/worker/process.js',
    'thread-entry': 'dist/worker/thread.js',
  },
});

// The parent's side likewise. What it requires late then comes from memory, even if a test has
// mocked the file system by then.
buildSync({
  ...common,
  entryPoints: { 'farm-entry': 'dist/farm/api/index.js' },
  external: ['./dist/node/ledger.js'],
});

// Soft assertions as one function, which can be read early and run when they are first used.
buildSync({
  ...common,
  entryPoints: { 'soft-entry': 'dist/node/soft.js' },
  format: 'cjs',
  // Every program that loads the package pays for its length.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  banner: {
    js: "'use strict';\nmodule.exports = () => {\nconst module = { exports: {} }, { exports } = module;",
  },
  footer: { js: 'return module.exports;\n};' },
});
