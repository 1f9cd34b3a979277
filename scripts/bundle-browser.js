'use strict';
// lib/browser as ES modules, which need nothing of a bundler.

const fs = require('node:fs');
const path = require('node:path');
const { buildSync } = require('esbuild');
const { minify_sync: minify } = require('terser');
const { root } = require('./run');

const ENTRIES = ['index', 'mocha', 'storybook', 'vitest'];

/** Each file notes where it begins and ends, for lib/browser/own-frames.ts. */
const marked = (code) =>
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
  // package.json's `sideEffects` speaks of dist.
  ignoreAnnotations: true,
  metafile: true,
  logLevel: 'warning',
});

// What tsc has put there is for Node.
fs.rmSync(outdir, { recursive: true, force: true });
fs.mkdirSync(outdir);
for (const { path: file, text } of outputFiles) {
  const source = text.replace(/"@x\/soft-assert\/\d+/, '$&-browser');
  const options = {
    module: true,
    ecma: 2020,
    compress: { passes: 3, inline: 0, reduce_funcs: false, hoist_funs: true },
    format: { max_line_len: 200 },
  };
  // Vitest reads the parameters of an adapter's hooks from their text.
  const isRoot = path.basename(file) === 'index.mjs';
  fs.writeFileSync(file, marked(isRoot ? minify(source, options).code : source));
}

const bundled = Object.keys(metafile.inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const notices = [...new Set(bundled)].sort().map((folder) => {
  const read = (name) => fs.readFileSync(path.join(root, folder, name), 'utf8');
  return `${JSON.parse(read('package.json')).name}\n\n${read('LICENSE')}`;
});
fs.writeFileSync(path.join(outdir, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'));
