'use strict';
// Bundles each entry of lib/browser into one ES module in dist/browser, which a user's bundler can
// take with no configuration. scripts/build.js runs this script.

const fs = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { minify_sync: minify } = require('terser');
const { root } = require('./run');

const ENTRIES = ['index', 'mocha', 'storybook', 'vitest'];

/** Adds the marks by which lib/browser/own-frames.ts finds where a bundle begins and ends. */
const withMarks = (code) =>
  `let ownMarks=[Error()];(globalThis[Symbol.for("@x/soft-assert/marks")]??=[]).push(ownMarks);\n` +
  `${code}\nownMarks.push(Error());\n`;

const outdir = path.join(root, 'dist/browser');
const { outputFiles, metafile } = buildSync({
  absWorkingDir: root,
  entryPoints: ENTRIES.map((name) => `lib/browser/${name}.ts`),
  outdir,
  outExtension: { '.js': '.mjs' },
  write: false,
  bundle: true,
  format: 'esm',
  target: 'es2022',
  // `sideEffects` in package.json lists paths in dist, so it would mark all of lib as removable.
  ignoreAnnotations: true,
  metafile: true,
  logLevel: 'warning',
});

// tsc has compiled lib/browser into this folder as CommonJS, which nothing uses.
fs.rmSync(outdir, { recursive: true, force: true });
fs.mkdirSync(outdir);
for (const { path: file, text } of outputFiles) {
  // A bundle gets a registry of its own (lib/shared.ts), in case one realm also loads the build for
  // Node. The two builds have different accumulators, whose failures cannot be merged.
  const source = text.replace(/"@x\/soft-assert\/\d+-[0-9a-f]+/, '$&-browser');
  const options = { module: true, ecma: 2020, format: { max_line_len: 200 } };
  // Only the root entry is minified, because Vitest reads the parameters of an adapter's hooks from
  // their source text.
  const isRoot = path.basename(file) === 'index.mjs';
  fs.writeFileSync(file, withMarks(isRoot ? minify(source, options).code : source));
}

// The licences of the packages that were bundled must be shipped with their code.
const bundled = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const notices = [...new Set(bundled)].sort().map((folder) => {
  const read = (name) => fs.readFileSync(path.join(root, folder, name), 'utf8');
  return `${JSON.parse(read('package.json')).name}\n\n${read('LICENSE')}`;
});
fs.writeFileSync(path.join(outdir, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'));
