'use strict';
// Joins each kind of worker's modules into one file, which starts several milliseconds sooner.

const { root } = require('./run');

require('esbuild').buildSync({
  absWorkingDir: root,
  entryPoints: {
    'process-entry': 'dist/worker/process.js',
    'thread-entry': 'dist/worker/thread.js',
  },
  // Beside native.js, so that its path to the binary holds.
  outdir: 'dist',
  bundle: true,
  platform: 'node',
  logLevel: 'warning',
});
