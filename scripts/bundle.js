'use strict';
// Bundles the farm's parent, the two kinds of worker and soft assertions into one file each in
// dist. scripts/build.js runs this script after tsc.

const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { root } = require('./run');

const common = { bundle: true, platform: 'node', format: 'cjs', logLevel: 'warning' };

// The farm's bundles are made from the TypeScript, so that their modules share one scope and what
// is unused is dropped. esbuild reads no .d.ts files, so it works on a temporary copy of lib,
// beside a binding.ts that has the addon's enums as source.
const copy = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'soft-assert-')));
try {
  fs.cpSync(path.join(root, 'lib'), path.join(copy, 'lib'), { recursive: true });
  const binding = fs.readFileSync(path.join(root, 'binding.d.ts'), 'utf8');
  fs.writeFileSync(
    path.join(copy, 'binding.ts'),
    binding.replaceAll('declare const enum', 'const enum'),
  );
  // Soft assertions stay out of the farm's bundles, and are loaded if a worker sends a failure. So
  // the module through which the farm reaches them is replaced with a `require` of tsc's output for
  // that module. esbuild leaves the path as it is, so the path is relative to the bundles in dist.
  const recorder = './node/recorder.js';
  fs.writeFileSync(
    path.join(copy, 'lib/node/recorder.ts'),
    `module.exports = require('${recorder}');`,
  );

  // A single file loads several milliseconds sooner. Modules that the parent loads lazily then also
  // come from memory, even if a test has mocked the file system by then.
  buildSync({
    ...common,
    absWorkingDir: copy,
    // The bundles go beside dist/native.js, so that its relative path to the binary works in them
    // too.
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

// index.mjs loads the farm even for a program that only uses soft assertions. If the user bundles
// that program as an ES module, there may be no `require` with which to load Node's own modules.
const farm = path.join(root, 'dist/farm-entry.js');
fs.writeFileSync(
  farm,
  fs
    .readFileSync(farm, 'utf8')
    .replace(/\brequire(\("node:[\w/]+"\))/g, '(process.getBuiltinModule?.$1 ?? $&)'),
);

// Soft assertions are bundled as one function, which index.js can read early and run at their first
// use.
buildSync({
  ...common,
  absWorkingDir: root,
  outdir: 'dist',
  entryPoints: { 'soft-entry': 'dist/node/soft.js' },
  // Every program that loads the package reads this bundle, so it is minified.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  banner: {
    js: "'use strict';\nmodule.exports = () => {\nconst module = { exports: {} }, { exports } = module;",
  },
  footer: { js: 'return module.exports;\n};' },
});

// `lineLimit` also breaks lines inside strings, with a backslash. Rollup indents the lines of a
// CommonJS module, and would so put tabs into those strings.
const soft = path.join(root, 'dist/soft-entry.js');
fs.writeFileSync(soft, fs.readFileSync(soft, 'utf8').replace(/(?<!\\)((?:\\\\)*)\\\n/g, '$1'));
