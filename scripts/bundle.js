'use strict';

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { root } = require('./run');

const common = { bundle: true, platform: 'node', format: 'cjs', logLevel: 'warning' };

// The farm's bundles are made from the TypeScript, so that their modules share one scope and what
// is unused is dropped. esbuild reads no declarations, so a copy has the addon's enums as source.
const copy = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'soft-assert-')));
try {
  fs.cpSync(path.join(root, 'lib'), path.join(copy, 'lib'), { recursive: true });
  const binding = fs.readFileSync(path.join(root, 'binding.d.ts'), 'utf8');
  fs.writeFileSync(
    path.join(copy, 'binding.ts'),
    binding.replaceAll('declare const enum', 'const enum'),
  );
  // Soft assertions stay outside, and are loaded if a worker sends a failure.
  const recorder = './node/recorder.js';
  fs.writeFileSync(
    path.join(copy, 'lib/node/recorder.ts'),
    `module.exports = require('${recorder}');`,
  );

  // One file starts several milliseconds sooner. What the parent requires late then also comes from
  // memory, even if a test has mocked the file system by then.
  buildSync({
    ...common,
    absWorkingDir: copy,
    // Beside native.js, so that its path to the binary holds.
    outdir: path.join(root, 'dist'),
    entryPoints: {
      'process-entry': 'lib/worker/process.ts',
      'thread-entry': 'lib/worker/thread.ts',
      'farm-entry': 'lib/farm/api/index.ts',
    },
    external: [recorder],
    tsconfigRaw: fs.readFileSync(path.join(root, 'tsconfig.json'), 'utf8'),
    target: 'node20',
  });
} finally {
  fs.rmSync(copy, { recursive: true });
}

// Soft assertions as one function, which can be read early and run when they are first used.
buildSync({
  ...common,
  absWorkingDir: root,
  outdir: 'dist',
  entryPoints: { 'soft-entry': 'dist/node/soft.js' },
  // Every program that loads the package pays for its length.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  banner: {
    js: "'use strict';\nmodule.exports = () => {\nconst module = { exports: {} }, { exports } = module;",
  },
  footer: { js: 'return module.exports;\n};' },
});
